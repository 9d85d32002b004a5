import { describe, expect, it } from 'vitest';
import { writeFiles } from '../../support/disk.js';
import { logging, observe, REGISTER } from '../../support/register.js';

/** Sends requests over two kept connections, each with its number and with a body that arrives late and in parts. */
const CLIENT = `
  import { once } from 'node:events';
  import { Agent, request } from 'node:http';
  import { setTimeout as sleep } from 'node:timers/promises';
  export async function sendAll(server, isForm = false) {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    await sendAllTo(server.address().port, isForm);
    server.close();
  }
  export async function sendAllTo(port, isForm) {
    const agent = new Agent({ keepAlive: true, maxSockets: 2 });
    const sockets = new Set();
    await Promise.all(Array.from({ length: 8 }, async (_, n) => {
      const type = isForm ? 'multipart/form-data; boundary=B' : 'application/json';
      const given = { 2: { 'x-request-id': 'chosen' }, 3: { 'x-request-id': 'not plausible' } }[n];
      const headers = { 'content-type': type, ...given };
      const sent = request({ host: '127.0.0.1', port, path: '/?n=' + n, method: 'POST', agent, headers });
      const file = '--B\\r\\ncontent-disposition: form-data; name="file"; filename="a"\\r\\n\\r\\ntea\\r\\n--B--\\r\\n';
      const body = isForm ? file : '{"item":"tea"}';
      const answered = once(sent, 'response');
      sockets.add((await once(sent, 'socket'))[0]);
      sent.write(body.slice(0, 5));
      await sleep(10);
      sent.end(body.slice(5));
      const [response] = await answered;
      console.log(response.statusCode, (await response.toArray()).join(''));
    }));
    console.log(sockets.size, 'connections');
    agent.destroy();
  }`;

const IMPORTS = `import { createServer } from 'node:http';
  import { sendAll, sendAllTo } from './client.js';
  import { Steps } from './shop/steps.js';
  const steps = new Steps();
  const numberOf = ({ url }) => url.split('=')[1];
  function begin(request, response) {
    steps.begin(numberOf(request));
    response.on('finish', () => steps.finish(numberOf(request)));
  }`;

const onExpress = (parser, item) => `import express from 'express';
  import multer from 'multer';
  const app = express().use((request, response, next) => next(begin(request, response)));
  app.post('/', ${parser}, async (request, response) => response.send(await steps.handle(numberOf(request), ${item})));
  await sendAll(createServer(app), ${parser.includes('multer')});`;

const SERVERS = {
  'node:http': `await sendAll(createServer((request, response) => {
    begin(request, response);
    request.resume().on('end', async () => response.end(await steps.handle(numberOf(request), 'tea')));
  }));`,
  'Express with a body parser': onExpress('express.json()', 'request.body.item'),
  'Express with multer': onExpress("multer().single('file')", 'String(request.file.buffer)'),
  Fastify: `import Fastify from 'fastify';
    const app = Fastify().addHook('onRequest', async (request, reply) => begin(request, reply.raw));
    await app.post('/', (request) => steps.handle(numberOf(request), request.body.item)).ready();
    await sendAll(app.server);`,
  NestJS: `import { Controller, Module, Post, HttpCode, Req } from '@nestjs/common';
    import { NestFactory } from '@nestjs/core';
    class Orders { place(request) { return steps.handle(numberOf(request), request.body.item); } }
    const place = Object.getOwnPropertyDescriptor(Orders.prototype, 'place');
    for (const decorate of [Post(), HttpCode(200)]) decorate(Orders.prototype, 'place', place);
    Req()(Orders.prototype, 'place', 0);
    Controller()(Orders);
    class Shop {}
    Module({ controllers: [Orders] })(Shop);
    const app = await NestFactory.create(Shop, { logger: false });
    await app.use((request, response, next) => next(begin(request, response))).init();
    await sendAll(app.getHttpServer());`,
  'runInRequest without an id': `import { ApplicationContext } from '@mini/core';
    import { context } from '@mini/aop/register';
    const own = await ApplicationContext.create({ beans: [Steps] });
    await sendAll(createServer((request, response) => context.runInRequest(() => {
      begin(request, response);
      own.runInRequest(async () => response.end(await own.getBean(Steps).handle(numberOf(request), 'tea')));
    })));`,
  '@mini/web': `import { PostMapping, RestController, WebApplication, WebRequest } from '@mini/web';
    import { context } from '@mini/aop/register';
    import { IncomingMessage, ServerResponse } from 'node:http';
    class Orders {
      place(request, response) {
        begin(request, response);
        return steps.handle(numberOf(request), WebRequest.of(request).id === context.requestId ? 'tea' : 'another id');
      }
    }
    PostMapping({ path: '/', args: [IncomingMessage, ServerResponse] })(Orders.prototype, 'place');
    RestController()(Orders);
    const app = await WebApplication.run({ beans: [Orders], properties: { 'server.port': 0, 'server.host': '127.0.0.1' } });
    await sendAllTo(new URL(app.url).port);
    await app.close();`,
};

function serve(main: string, properties = logging()) {
  const root = writeFiles({
    'application.properties': properties,
    'client.js': CLIENT,
    'shop/steps.js': 'export class Steps { begin(n) {} async handle(n, item) { return item; } finish(n) {} idle() {} }',
    'main.js': `${IMPORTS}\n${main}\nsteps.idle();`,
  });
  return observe(process.execPath, [...REGISTER, 'main.js'], root);
}

describe('under register', () => {
  it.each(Object.entries(SERVERS))('each request to %s has an id of its own', async (_, main) => {
    const { status, stderr, printed, records } = await serve(main);
    expect([status, stderr, printed]).toEqual([0, '', [...Array(8).fill('200 tea'), '2 connections']]);
    const calls = records.filter(({ signature }) => signature);
    const ids = Array.from({ length: 8 }, (_, n) =>
      calls.filter(({ args }) => args[0] === String(n)).map(({ requestId }) => requestId),
    );
    expect(ids).toEqual(ids.map(([id]) => [id, id, id]));
    expect(ids.map(([id]) => id)).toEqual(
      ids.map((_, n) => (n === 2 ? 'chosen' : expect.stringMatching(/^[\da-f-]{36}$/))),
    );
    expect(new Set(ids.flat()).size).toBe(8);
    expect(calls.at(-1)).not.toHaveProperty('requestId');
  });

  it('a runInRequest that names an id has that one', async () => {
    const { records } = await serve(`import { context } from '@mini/aop/register';
      await sendAll(createServer((request, response) => context.runInRequest(() => response.end(steps.begin()), 'named')));`);
    expect(records.slice(0, 8).map(({ requestId }) => requestId)).toEqual(Array(8).fill('named'));
  });

  it('the listener for a client that hangs up has the id of its request', async () => {
    const { records } = await serve(`import { once } from 'node:events';
      import { connect } from 'node:net';
      const server = createServer((request, response) => {
        response.on('close', () => steps.finish(server.close().listening));
        client.destroy();
      });
      await once(server.listen(0, '127.0.0.1'), 'listening');
      const client = connect(server.address().port, '127.0.0.1');
      client.write('GET / HTTP/1.1\\r\\nhost: shop\\r\\nx-request-id: r1\\r\\n\\r\\n');
      await once(server, 'close');`);
    expect(records[0]).toMatchObject({ signature: 'shop.Steps.finish', requestId: 'r1' });
  });

  it('a worker that a request has started gives its later jobs ids of their own', async () => {
    const { records } = await serve(`import { context } from '@mini/aop/register';
      let release, worker;
      const released = new Promise((resolve) => (release = resolve));
      await sendAll(createServer((request, response) => {
        worker ??= released.then(() => [1, 2].map(() => context.runInRequest(() => steps.finish())));
        response.end(steps.begin());
      }));
      release();
      await worker;`);
    expect(new Set(records.slice(0, 10).flatMap(({ requestId }) => requestId ?? [])).size).toBe(10);
  });

  it("an instrumentation that patches the server's prototype later still sees each request", async () => {
    const { printed } = await serve(`import { Server } from 'node:http';
      const server = createServer((request, response) => response.end());
      await sendAll(server);
      const { emit } = Server.prototype;
      let seen = 0;
      Server.prototype.emit = function (...args) { seen += args[0] === 'request'; return emit.apply(this, args); };
      await sendAll(server);
      console.log(seen);`);
    expect(printed.at(-1)).toBe('8');
  });

  it.each([
    ['only timing', 'aspect.time.pointcut=within(shop..*)\naspect.time.use=timing'],
    ['a silent log', `${logging()}logging.level=silent`],
  ])('no request is followed with %s', async (_, properties) => {
    const { printed } = await serve(
      `import { context } from '@mini/aop/register';
      await sendAll(createServer((request, response) => response.end(Object.hasOwn(request, 'emit') + ' ' + context.requestId)));`,
      properties,
    );
    expect(printed[0]).toBe('200 false undefined');
  });
});
