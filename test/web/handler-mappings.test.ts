import { Component, defineAnnotation, Order } from '@mini/core';
import {
  Controller,
  ExceptionHandler,
  HandlerMapping,
  Interceptor,
  ModelAndView,
  ResponseEntity,
  RestControllerAdvice,
} from '@mini/web';
import { expect, it, vi } from 'vitest';
import { writeFiles } from '../support/disk.js';
import { route, serve } from './server.js';

const root = writeFiles({ 'views/page.eta': 'page <%= it.title %>', 'static/a.txt': 'file' });
const mapping = (getHandler) => ({ provide: HandlerMapping, value: { getHandler } });
const answering = (text) => (_request, response) => void response.end(text);

it('asks the mappings by order, for any method, and only where no route has the path', async () => {
  @Component({ provides: HandlerMapping })
  @Order(1)
  class First {
    async getHandler({ url }) {
      return url === '/first' ? answering('first') : undefined;
    }
  }
  const second = vi.fn(({ url }) => (url === '/absent' ? null : answering('second')));
  const { ask } = await serve([mapping(second), First, route({ path: '/route', method: 'GET' }, () => 'route')]);
  expect([(await ask('/route')).text, (await ask('/route', { method: 'PUT' })).status]).toEqual(['route', 405]);
  expect((await ask('/first', { method: 'DELETE' })).text).toBe('first');
  expect(second).not.toHaveBeenCalled();
  expect([(await ask('/other')).text, (await ask('/absent')).status]).toEqual(['second', 404]);
});

it.each([
  [() => 'page', 200, 'page '],
  [async () => new ModelAndView('page', { title: 'tea' }), 200, 'page tea'],
  [() => ResponseEntity.status(201).body({ id: 1 }), 201, '{"id":1}'],
  [() => 'redirect:/', 302, ''],
  [() => 'forward:/a.txt', 200, 'file'],
])('takes the result of %s as that of a bean that is named like a path', async (handler, status, text) => {
  const { ask } = await serve([mapping(() => handler)], { 'web.static.location': 'static' }, { root });
  expect(await ask('/x')).toMatchObject({ status, text });
});

it.each([
  ['/**', '/a.txt', 'file'],
  ['/**', '/page', 'mapped'],
  ['/page/**', '/page/a.txt', 'file'],
])('with static files under %s, answers %s with the %s', async (pattern, path, text) => {
  const pages = mapping(({ url }) => url.startsWith('/page') && answering('mapped'));
  const { ask } = await serve([pages], { 'web.static.mapping': pattern }, { root });
  expect((await ask(path)).text).toBe(text);
});

it("runs inside the interceptors, which see the mapping's annotations", async () => {
  const Section = defineAnnotation<string>('test.Section');
  @Component({ provides: HandlerMapping })
  @Section('help')
  class Pages {
    getHandler() {
      return answering('page');
    }
  }
  @Interceptor({ include: '/admin/**' })
  class Guard {
    preHandle(_request, response, handler) {
      response.end(`${handler.beanName} ${handler.annotation(Section)}`);
      return false;
    }
  }
  const { ask } = await serve([Pages, Guard]);
  expect([(await ask('/x')).text, (await ask('/admin/x')).text]).toEqual(['page', 'pages help']);
});

it('gives the errors of the mapping and of its function to the exception handlers', async () => {
  @RestControllerAdvice()
  class Errors {
    @ExceptionHandler(Error)
    answer(error: Error) {
      return error.message;
    }
  }
  const answers = {
    '/lookup': () => Promise.reject(new Error('in the lookup')),
    '/handler': () => () => Promise.reject(new Error('in the handler')),
    '/object': () => ({ handleRequest() {} }),
  };
  const { ask } = await serve([Errors, mapping(({ url }) => answers[url]())]);
  expect(await Promise.all(Object.keys(answers).map(async (path) => (await ask(path)).text))).toEqual([
    'in the lookup',
    'in the handler',
    expect.stringContaining('must give a function of (request, response)'),
  ]);
});

it('is not asked about a forward, whose URL it could not see', async () => {
  const { ask } = await serve([mapping(() => answering('page')), route('/old', () => 'forward:/new', Controller)]);
  expect((await ask('/old')).status).toBe(404);
});

it('counts all its paths as one route in the metrics', async () => {
  const { ask, managementUrl } = await serve([mapping(() => answering('page'))], { 'management.port': 0 });
  await Promise.all([ask('/a'), ask('/b')]);
  const metrics = async () => (await fetch(`${managementUrl}/metrics`)).text();
  await expect.poll(metrics).toContain('_count{method="GET",route="/**",status="200"} 2');
});
