import { token } from '@mini/core';
import { Controller, GetMapping, Interceptor, ModelAndView, RestController, WebRequest } from '@mini/web';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { IncomingMessage } from 'node:http';
import { describe, expect, it, onTestFinished } from 'vitest';
import { codes, failure } from '../support/context.js';
import { writeFiles } from '../support/disk.js';
import { route, serve } from './server.js';

describe('a bean whose name is a path', () => {
  @Controller('/hello/*')
  class Hello {
    handleRequest(request, response) {
      response.end(`${request.method} ${request.url}`);
    }
  }

  it('handles that path for any method, behind the interceptors', async () => {
    const seen: string[] = [];
    @Interceptor()
    class Watch {
      preHandle(_request, _response, { beanName, methodName }) {
        seen.push(`${beanName} ${methodName}`);
      }
    }
    const { ask } = await serve([Hello, Watch]);
    expect((await ask('/hello/a', { method: 'PUT' })).text).toBe('PUT /hello/a');
    expect(seen).toEqual(['/hello/* handleRequest']);
  });

  it('may be a value or come from a factory, and may return a ModelAndView', async () => {
    const handler = { handleRequest: async () => new ModelAndView('redirect:/home') };
    const { ask } = await serve([
      { provide: token('a'), name: '/a', value: handler },
      { provide: token('b'), name: '/b', factory: () => ({ ...handler }) },
    ]);
    for (const path of ['/a', '/b']) expect((await ask(path)).headers.location).toBe('/home');
  });

  it('may have several paths among its names in XML', async () => {
    const root = writeFiles({
      'beans.xml': '<beans><bean id="ping" name="/ping, /ping.htm" class="site.Ping"/></beans>',
      'site/ping.js': 'export class Ping { handleRequest(request, response) { response.end("pong"); } }',
    });
    const { ask } = await serve([], { 'beans.xml': 'beans.xml' }, { root });
    for (const path of ['/ping', '/ping.htm']) expect((await ask(path)).text).toBe('pong');
  });

  it('cannot share its path with a mapping', async () => {
    expect(codes(await failure({ beans: [Hello, route('/hello/*', () => '')] }))).toEqual(['DUPLICATE_MAPPING']);
  });

  it('gets a warning without handleRequest, since a prefix was probably meant', async () => {
    @RestController('/users')
    class Users {
      @GetMapping('/all')
      all() {}
    }
    const { logs } = await serve([Users]);
    expect(logs).toMatchObject([
      { code: 'NOT_A_CONTROLLER', msg: expect.stringContaining("@RequestMapping('/users')") },
    ]);
  });
});

it.each([
  [{ params: ['a', '!a'] }, true],
  [{ params: ['!a', 'a=1'] }, true],
  [{ params: ['a=1', 'a=2'] }, true],
  [{ params: ['a=1', 'a!=1'] }, true],
  [{ headers: ['X-A', '!x-a'] }, true],
  [{ params: ['a', 'a!=1', 'a!=2', '!b'] }, false],
  [{ params: ['a', 'a=1'], headers: '!a' }, false],
])('warns of conditions that no request meets: %j, %s', async (conditions, isWarned) => {
  const { logs } = await serve([route(conditions, () => '')]);
  expect(logs.map(({ code }) => code)).toEqual(isWarned ? ['INVALID_MAPPING'] : []);
});

it('publishes the route of each request that has one, and not that of a forward', async () => {
  const messages: unknown[] = [];
  const listener = (message: unknown) => void messages.push(message);
  subscribe('mini.web.route', listener);
  onTestFinished(() => void unsubscribe('mini.web.route', listener));
  const beans = [route('/users/{id}', () => 'forward:/to', Controller), route('/to', () => 'here')];
  const { ask } = await serve(beans, { 'server.context-path': '/shop' });
  await ask('/shop/users/7');
  await ask('/shop/nowhere');
  expect(messages).toEqual([{ method: 'GET', route: '/shop/users/{id}' }]);
});

it("tells the client's address and protocol, whatever its headers claim", async () => {
  const { ask } = await serve([
    route({ path: '/', args: [IncomingMessage] }, (request) => [
      WebRequest.of(request).ip,
      WebRequest.of(request).protocol,
    ]),
  ]);
  const headers = { 'x-forwarded-for': '192.0.2.1', 'x-forwarded-proto': 'https' };
  expect((await ask('/', { headers })).json).toEqual(['127.0.0.1', 'http']);
});
