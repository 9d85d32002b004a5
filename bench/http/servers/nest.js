import { Controller, Get, Inject, Injectable, Module, Param, UseInterceptors } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { otherRoutes, report } from './report.js';

// An interceptor is Nest's around advice. Without one, the service counts.
const isIntercepted = process.argv[3] === 'intercepted';
let count = 0;

class Counter {
  intercept(_context, next) {
    count++;
    return next.handle();
  }
}

class Greeter {
  greet(name) {
    if (!isIntercepted) count++;
    return { message: `Hello, ${name}` };
  }
}
Injectable()(Greeter);

class Hello {
  constructor(greeter) {
    this.greeter = greeter;
  }
  handle(name) {
    return this.greeter.greet(name);
  }
}
Inject(Greeter)(Hello, undefined, 0);
if (isIntercepted) UseInterceptors(Counter)(Hello);

function map(type, prefix, variable) {
  Param(variable)(type.prototype, 'handle', 0);
  Get(`:${variable}`)(type.prototype, 'handle', Object.getOwnPropertyDescriptor(type.prototype, 'handle'));
  Controller(prefix)(type);
  return type;
}
const others = otherRoutes.map((name) =>
  map(
    class {
      handle(id) {
        return { id };
      }
    },
    name,
    'id',
  ),
);

class Application {}
Module({ controllers: [...others, map(Hello, 'hello', 'name')], providers: [Greeter] })(Application);
const app = await NestFactory.create(Application, new FastifyAdapter(), { logger: false });
await app.listen(0, '127.0.0.1');
report(app.getHttpServer().address().port, () => count);
