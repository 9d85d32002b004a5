import { Order } from '@mini/core';
import {
  Controller,
  CookieValue,
  createDispatcher,
  DeleteMapping,
  ExceptionHandler,
  Field,
  GetMapping,
  Interceptor,
  ModelAttribute,
  PathVariable,
  PostMapping,
  RedirectAttributes,
  RequestBody,
  RequestHeader,
  RequestMapping,
  RequestParam,
  ResponseEntity,
  ResponseStatus,
  RestController,
  RestControllerAdvice,
  WebApplication,
  WebRequest,
  type HandlerInterceptor,
} from '@mini/web';
import express from 'express';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { recordingLogger } from '../support/context.js';
import { LOOPBACK, send } from './server.js';

const { cases } = JSON.parse(readFileSync(new URL('../fixtures/mvc.json', import.meta.url), 'utf8'));
const trace: string[] = [];
const v = (value: unknown) => ({ v: value });

class AppError extends Error {}
class MissingError extends AppError {}
class GoneError extends MissingError {}
class LocalError extends AppError {}

class Pet {
  @Field() name?: string;
}
class Owner {
  @Field() name?: string;
  @Field() age?: number;
  @Field() best?: Pet;
  @Field([Pet]) pets?: Pet[];
}

// oxfmt-ignore
@RestController()
class Mappings {
  @GetMapping('/users/{id}') user(@PathVariable() id: string) { return v(`id:${id}`); }
  @GetMapping('/users/me') me() { return v('me'); }
  @DeleteMapping('/users/{id}') remove(@PathVariable() id: string) { return v(`deleted:${id}`); }
  @GetMapping('/users/{id}/pets/{pet}') pet(@PathVariable() id: string, @PathVariable() pet: string) { return v(`${id}:${pet}`); }
  @GetMapping(['/orders/{id:\\d+}', '/item/{id}.do']) order(@PathVariable() id: number) { return v(id); }
  @GetMapping('/files/**') any() { return v('any'); }
  @GetMapping('/files/*/info') info() { return v('info'); }
  @GetMapping('/files/{name}') file(@PathVariable() name: string) { return v(`file:${name}`); }
  @RequestMapping('/fruit.do') index() { return v('index'); }
  @RequestMapping({ path: '/fruit.do', params: 'operate=add' }) add() { return v('add'); }
  @GetMapping({ path: '/beta', headers: 'X-Beta=1' }) beta() { return v('beta'); }
  @PostMapping({ path: '/json', consumes: 'application/json' }) json(@RequestBody() body: unknown) { return v(body); }
  @GetMapping({ path: '/report', produces: 'application/json' }) report() { return v('json'); }
  @GetMapping({ path: '/report', produces: 'text/csv' }) csv() { return 'a,b'; }
  @PostMapping('/created') created() { return ResponseEntity.status(201).header('Location', '/users/1').body(v('made')); }
  @PostMapping('/accepted') @ResponseStatus(202) accepted() { return v('later'); }
  @GetMapping('/chain') chain(fail?: string) {
    trace.push('handler');
    if (fail) throw new AppError();
    return v('done');
  }
}

// oxfmt-ignore
@RestController()
@RequestMapping('bind')
class Bindings {
  @RequestMapping('text') text(@RequestParam() q: string) { return v(q); }
  @GetMapping('number') number(@RequestParam() n: number) { return v(n); }
  @GetMapping('optional') optional(@RequestParam({ required: false }) n?: number) { return v(n); }
  @GetMapping('default') fallback(@RequestParam('n', { default: 7 }) n: number) { return v(n); }
  @GetMapping('flag') flag(@RequestParam() b: boolean) { return v(b); }
  @GetMapping('list') list(@RequestParam() q: string[]) { return v(q); }
  @GetMapping('named') named(name: string) { return v(name); }
  @GetMapping('header') header(@RequestHeader('X-Count') count: number) { return v(count); }
  @GetMapping('cookie') cookie(@CookieValue() theme: string) { return v(theme); }
  @GetMapping('date') date(@RequestParam() d: Date) { return v(d.toISOString().slice(0, 10)); }
  @RequestMapping('owner') owner(@ModelAttribute() owner: Owner) { return v(owner); }
}

// oxfmt-ignore
@Controller()
class Redirects {
  @GetMapping('/go/root') root() { return 'redirect:/users/me'; }
  @GetMapping('/go/far') far() { return 'redirect:https://example.org/x'; }
  @GetMapping('/go/with') with(attributes: RedirectAttributes) {
    attributes.addAttribute('q', 'a&b');
    return 'redirect:/bind/text';
  }
}

// oxfmt-ignore
@RestController()
class Failures {
  @GetMapping('/fail/app') app() { throw new AppError(); }
  @GetMapping('/fail/gone') gone() { throw new GoneError(); }
  @GetMapping('/fail/local') local() { throw new LocalError(); }
  @ExceptionHandler(LocalError) @ResponseStatus(409) onLocal() { return v('local'); }
}

// oxfmt-ignore
@RestControllerAdvice()
class Advice {
  @ExceptionHandler(AppError) @ResponseStatus(422) onApp() { return v('app'); }
  @ExceptionHandler(MissingError) @ResponseStatus(404) onMissing() { return v('missing'); }
}

function interceptor(name: string, order: number) {
  @Interceptor({ include: '/chain', name })
  @Order(order)
  class Tracer implements HandlerInterceptor {
    async preHandle(request: IncomingMessage, response: ServerResponse) {
      trace.push(`${name}.pre`);
      const parameters = await WebRequest.of(request).parameters();
      if (parameters.get('throw') === name) throw new AppError();
      if (parameters.get('stop') === name) response.statusCode = 403;
      return parameters.get('stop') !== name;
    }
    postHandle() {
      trace.push(`${name}.post`);
    }
    afterCompletion() {
      trace.push(`${name}.done`);
    }
  }
  return Tracer;
}

const neighbours = [
  {
    request: { method: 'GET', url: '/chain?throw=b' },
    expect: { status: 422, json: v('app'), trace: ['a.pre', 'b.pre', 'a.done'] },
  },
  { request: { method: 'GET', url: '/chain?stop=a' }, expect: { status: 403, trace: ['a.pre'] } },
  { request: { method: 'GET', url: '/files' }, expect: { status: 200, json: v('any') } },
  { request: { method: 'GET', url: '/bind/number?n=' }, expect: { status: 400 } },
  { request: { method: 'GET', url: '/bind/list?q=a%2Cb' }, expect: { status: 200, json: v(['a,b']) } },
  { request: { method: 'GET', url: '/bind/flag?b=false' }, expect: { status: 200, json: v(false) } },
  { request: { method: 'GET', url: '/bind/date?d=2023-02-29' }, expect: { status: 400 } },
  { request: { method: 'GET', url: '/report' }, expect: { status: 200, json: v('json') } },
];

let app: WebApplication;
beforeAll(async () => {
  const interceptors = [interceptor('c', 3), interceptor('a', 1), interceptor('b', 2)];
  app = await WebApplication.run({
    beans: [Mappings, Bindings, Redirects, Failures, Advice, ...interceptors, recordingLogger().bean],
    properties: { ...LOOPBACK, 'web.hidden-method': true },
  });
});
afterAll(() => app.close());

const hosts = {
  'on its own server': undefined,
  'mounted in Express': () => express(),
  'behind the body parsers of Express': () => express().use(express.json(), express.urlencoded({ extended: false })),
};

describe.each(Object.entries(hosts))('answers as Spring MVC does, %s', (_, host) => {
  let server: Server | undefined;
  beforeAll(async () => {
    server = host?.().use(createDispatcher(app.context)).listen(0, '127.0.0.1');
    if (server) await once(server, 'listening');
  });
  afterAll(() => void server?.close());

  it.each([...cases, ...neighbours])('$request.method $request.url $request.headers', async (row: any) => {
    const { status, json, text, location, allow, trace: steps } = row.expect;
    trace.length = 0;
    const origin = server ? `http://127.0.0.1:${(server.address() as AddressInfo).port}` : app.url;
    const answer = await send(origin, row.request.url, row.request);

    expect({
      status: answer.status,
      json: json && answer.json,
      text: text && answer.text,
      location: answer.headers.location,
      allow: allow?.filter((method: string) => answer.headers.allow?.split(', ').includes(method)),
      trace: steps && trace,
    }).toEqual({ status, json, text, location, allow, trace: steps });
  });
});
