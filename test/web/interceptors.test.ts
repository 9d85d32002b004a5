import { Bean, Configuration, defineAnnotation, Order } from '@mini/core';
import {
  Controller,
  Filter,
  GetMapping,
  HttpSession,
  Interceptor,
  ModelAndView,
  RequestBody,
  RequestHeader,
  RestController,
  WebRequest,
  type HandlerInterceptor,
  type InterceptorOptions,
} from '@mini/web';
import compression from 'compression';
import cors from 'cors';
import express from 'express';
import helmet from 'helmet';
import { AsyncLocalStorage } from 'node:async_hooks';
import { Readable } from 'node:stream';
import { gunzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { writeFiles } from '../support/disk.js';
import { route, serve, withCookieOf } from './server.js';

let count = 0;
function interceptor(options: InterceptorOptions, methods: HandlerInterceptor) {
  @Interceptor({ ...options, name: `interceptor${count++}` })
  class Made {}
  Object.assign(Made.prototype, methods);
  return Made;
}
const forbid: HandlerInterceptor = { preHandle: (_, response) => ((response.statusCode = 403), false) };
const filter = (value: Filter) => ({ provide: Filter, value });

describe('interceptors', () => {
  it('cover each spelling of a path, a forward to it, and static files', async () => {
    const guard = interceptor({ include: ['/admin/**', '/one', '/files/private/**'], exclude: '/admin/login' }, forbid);
    const location = writeFiles({ 'private/a.txt': 'reached' });
    const { ask } = await serve(
      [guard, route(['/admin/**', '/one/'], () => 'reached'), route('/go', () => 'forward:/admin/x', Controller)],
      { 'web.static.location': location, 'web.static.mapping': '/files/**' },
    );
    const refused = [
      '/admin',
      '//admin//x',
      '/%61dmin/x/',
      'http://a/admin/x',
      '/admin/login/',
      '/admin/login%2Fx',
      '/one/',
      '/go',
      '/files//%70rivate/a.txt',
    ];
    const unknown = [
      '/admin/login/../x',
      '/admin;a/x',
      '/Admin/x',
      '/files/private%2Fa.txt',
      '/files/./private/a.txt',
      '/files/x/../private/a.txt',
    ];
    for (const path of refused) expect([path, (await ask(path)).status]).toEqual([path, 403]);
    for (const path of unknown) expect([path, (await ask(path)).status]).toEqual([path, 404]);
    expect((await ask('/admin/login')).text).toBe('reached');
  });

  it("see the handler's annotations and the session", async () => {
    const Role = defineAnnotation<string>('test.Role');
    @RestController()
    @Role('admin')
    class Admin {
      @GetMapping('/secret')
      secret() {
        return 'secret';
      }
      @GetMapping('/login')
      @Role('guest')
      login(session: HttpSession) {
        session.setAttribute('role', 'admin');
      }
    }
    const guard = interceptor(
      {},
      {
        async preHandle(request, response, handler) {
          const role = (await WebRequest.of(request).session()).getAttribute('role') ?? 'guest';
          if (role === handler.annotation(Role)) return true;
          response.writeHead(401, { 'x-handler': `${handler.beanName}.${handler.methodName}` });
          return false;
        },
      },
    );
    const { ask } = await serve([Admin, guard]);
    expect(await ask('/secret')).toMatchObject({ status: 401, headers: { 'x-handler': 'admin.secret' } });
    expect((await ask('/secret', withCookieOf(await ask('/login')))).text).toBe('secret');
  });

  it('may change headers and the view after the handler', async () => {
    const editor = interceptor(
      {},
      {
        postHandle(_request, response, _handler, modelAndView) {
          response.setHeader('x-after', '1');
          modelAndView!.viewName += '-edited';
        },
      },
    );
    const shared = new ModelAndView('redirect:/a');
    const { ask } = await serve([editor, route('/', () => shared)]);
    await ask('/');
    expect((await ask('/')).headers).toMatchObject({ location: '/a-edited', 'x-after': '1' });
  });

  it('all complete, with the error, even if one of them fails', async () => {
    const error = new Error('handler');
    const seen: unknown[] = [];
    const outer = interceptor(
      {},
      { afterCompletion: (_q, response, _h, given) => seen.push(given, response.statusCode) },
    );
    const inner = interceptor({}, { afterCompletion: () => Promise.reject(new Error('inner')) });
    const { ask, logs } = await serve([outer, inner, route('/', () => Promise.reject(error))]);
    await ask('/');
    expect(seen).toEqual([error, 500]);
    expect(logs.map(({ err }) => err.message)).toEqual(['handler', 'inner']);
  });
});

describe('filters', () => {
  it('run helmet, cors and compression, for errors and streams too', async () => {
    const text = 'compress me '.repeat(50_000);
    const { ask } = await serve([
      filter(helmet()),
      filter(cors({ origin: 'https://example.org' })),
      filter(compression()),
      route('/', () => ({ text })),
      route({ path: '/stream', produces: 'text/plain' }, () => Readable.from([text, text, text])),
    ]);
    const headers = { 'x-frame-options': 'SAMEORIGIN', 'access-control-allow-origin': 'https://example.org' };
    const gzip = { headers: { 'accept-encoding': 'gzip' } };
    expect(await ask('/')).toMatchObject({ headers, json: { text } });
    expect(await ask('/nowhere')).toMatchObject({
      status: 404,
      headers: { ...headers, 'content-security-policy': expect.any(String) },
    });
    expect(await ask('/', { method: 'OPTIONS' })).toMatchObject({ status: 204 });
    expect(gunzipSync((await ask('/stream', gzip)).bytes).toString()).toBe(text.repeat(3));
    const zipped = await serve([filter(compression()), route('/', () => text)]);
    expect(gunzipSync((await zipped.ask('/', gzip)).bytes).toString()).toBe(text);
  });

  it('decide which headers a route and its handler see', async () => {
    const authenticate = filter((request, _response, next) => {
      request.headers['x-user'] = 'guest';
      delete request.headers['x-admin'];
      next();
    });
    const { ask } = await serve([
      authenticate,
      route({ path: '/', headers: 'x-admin' }, () => 'admin'),
      route({ path: '/', args: [RequestHeader('X-User')] }, (user) => user),
    ]);
    expect((await ask('/', { headers: { 'x-user': 'root', 'x-admin': '1' } })).text).toBe('guest');
  });

  it('run by @Order, and keep a context that they open', async () => {
    const storage = new AsyncLocalStorage<string>();
    @Configuration()
    class Filters {
      @Bean({ provides: Filter })
      @Order(2)
      inner(): Filter {
        return (_request, _response, next) => storage.run(`${storage.getStore()} inner`, next);
      }
      @Bean({ provides: Filter })
      @Order(1)
      outer(): Filter {
        return (_request, _response, next) => setImmediate(() => storage.run('outer', next));
      }
    }
    const { ask } = await serve([Filters, route('/', () => storage.getStore())]);
    expect((await ask('/')).text).toBe('outer inner');
  });

  it.each([
    ['no-store', 'no-store'],
    ['max-age=60', undefined],
  ])('that set Cache-Control: %s leave an error with %s', async (set, kept) => {
    const caching: Filter = (_request, response, next) => next(void response.setHeader('cache-control', set));
    const { ask } = await serve([filter(caching)]);
    expect((await ask('/')).headers['cache-control']).toBe(kept);
  });

  it('may set the encoding of the request', async () => {
    const decoding: Filter = (request, _response, next) => next(void request.setEncoding('utf8'));
    const { ask } = await serve([
      filter(decoding),
      route({ path: '/', args: [RequestBody({ type: String })] }, (text) => text),
    ]);
    expect((await ask('/', { body: 'é' })).text).toBe('é');
  });

  it.each([cors, compression])('fail with the remedy where the maker of one was not called', async (maker) => {
    const { ask, logs } = await serve([filter(maker as Filter), route('/', () => 'reached')]);
    expect((await ask('/')).status).toBe(500);
    expect(logs[0].err.message).toContain('Provide cors(), not cors');
  });

  it.each<[string, Filter, number]>([
    ['passes on', (_request, _response, next) => setImmediate(next, new Error('x')), 500],
    ['rejects with', () => Promise.reject(new Error('x')), 500],
    ['blames the client for', express.json(), 400],
  ])('have an error that one %s answered', async (_, failing, status) => {
    const { ask } = await serve([filter(failing), route('/', () => 'reached')]);
    expect((await ask('/', { body: '{', headers: { 'content-type': 'application/json' } })).json.status).toBe(status);
  });
});

it('does not run the handler after an interceptor that has answered and returned nothing', async () => {
  @Interceptor()
  class Guard {
    preHandle(_request, response) {
      response.writeHead(403).end();
    }
  }
  let calls = 0;
  const { ask, close } = await serve([Guard, route('/', () => ++calls)]);
  expect((await ask('/')).status).toBe(403);
  await close();
  expect(calls).toBe(0);
});
