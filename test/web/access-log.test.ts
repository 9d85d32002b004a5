import { Controller, Filter, WebApplication } from '@mini/web';
import { get } from 'node:http';
import { Readable } from 'node:stream';
import { expect, it, onTestFinished } from 'vitest';
import { recordingLogger } from '../support/context.js';
import { gate, LOOPBACK, route, send } from './server.js';

async function serveLogged(beans, properties = {}) {
  const { records, bean } = recordingLogger('info');
  const app = await WebApplication.run({
    beans: [...beans, bean],
    properties: { ...LOOPBACK, 'server.access-log': true, ...properties },
  });
  onTestFinished(app.close);
  const logged = () => records.filter((record) => 'durationMs' in record);
  return { ...app, records, logged, ask: (path, sent?) => send(new URL(app.url).origin, path, sent) };
}

it('has one record for a request, without its query, and tells the client its id', async () => {
  const { ask, logged, close } = await serveLogged([route('/users/{id}', () => 'Ada')], {
    'server.context-path': '/api',
    'server.trust-proxy': 'loopback',
  });
  const { headers } = await ask('/api/users/7?invitation=abc123', { headers: { 'x-forwarded-for': '203.0.113.9' } });
  await close();
  expect(logged()).toMatchObject([
    {
      level: 30,
      method: 'GET',
      path: '/api/users/7',
      route: '/users/{id}',
      status: 200,
      durationMs: expect.any(Number),
      ip: '203.0.113.9',
      requestId: headers['x-request-id'],
      msg: 'GET /api/users/7 200',
    },
  ]);
  expect(headers['x-request-id']).toHaveLength(36);
  expect(JSON.stringify(logged())).not.toMatch(/abc123|aborted/);
});

it('is off, and sends no id, unless it is asked for', async () => {
  const { ask, logged, close } = await serveLogged([route('/', () => 'hi')], { 'server.access-log': undefined });
  expect((await ask('/')).headers).not.toHaveProperty('x-request-id');
  await close();
  expect(logged()).toEqual([]);
});

it('records failures, forwards and what a filter answers, each under the id that the client gets', async () => {
  const guard: Filter = (request, response, next) => (request.url === '/shut' ? response.writeHead(403).end() : next());
  const { ask, logged, records, close } = await serveLogged([
    { provide: Filter, value: guard },
    route('/fail', () => Promise.reject(new Error('failed'))),
    route('/old', () => 'forward:/new', Controller),
    route('/new', () => 'new'),
  ]);
  const ids: unknown[] = [];
  for (const path of ['/fail', '/old', '/shut', '/none', '/%ff']) ids.push((await ask(path)).headers['x-request-id']);
  await close();
  expect(logged().map(({ status, route: pattern }) => [status, pattern])).toEqual([
    [500, '/fail'],
    [200, '/old'],
    [403, undefined],
    [404, undefined],
    [400, undefined],
  ]);
  expect(logged().map(({ requestId }) => requestId)).toEqual(ids);
  expect(records.find(({ err }) => err).requestId).toBe(ids[0]);
});

it('keeps the id that a proxy gave the request', async () => {
  const { ask, logged } = await serveLogged([]);
  expect((await ask('/', { headers: { 'x-request-id': 'edge-1' } })).headers['x-request-id']).toBe('edge-1');
  await expect.poll(logged).toMatchObject([{ requestId: 'edge-1' }]);
});

it("sends its own id with a response that was fetched from another service, not that service's", async () => {
  const upstream = await serveLogged([route('/', () => 'hi')]);
  const { ask } = await serveLogged([route('/', () => fetch(upstream.url))]);
  const { text, headers } = await ask('/', { headers: { 'x-request-id': 'outer' } });
  expect([text, headers['x-request-id']]).toEqual(['hi', 'outer']);
});

it('tells a client that left before the response from one that left during it', async () => {
  const [entered, resume] = [gate(), gate()];
  const endless = new Readable({ read() {} });
  endless.push('first');
  const { url, logged } = await serveLogged([
    route('/slow', () => (entered.open(), resume.opened)),
    route('/stream', () => endless),
  ]);
  const early = get(`${url}/slow`).on('error', () => {});
  await entered.opened;
  early.destroy();
  await expect.poll(logged).toMatchObject([{ status: 499, aborted: true, ip: '127.0.0.1', route: '/slow' }]);
  resume.open();

  get(`${url}/stream`, (response) => response.destroy());
  await expect.poll(() => logged().slice(1)).toMatchObject([{ status: 200, aborted: true, route: '/stream' }]);
});

it('records a request that the shutdown cuts off, before the context closes', async () => {
  const entered = gate();
  let atClose;
  const witness = { provide: 'witness', factory: () => ({ [Symbol.dispose]: () => (atClose = logged()) }) };
  const { ask, logged, close } = await serveLogged([witness, route('/', () => new Promise(entered.open))], {
    'server.shutdown-timeout': '1ms',
  });
  const pending = ask('/').catch((error) => error.code);
  await entered.opened;
  await close();
  expect([await pending, atClose]).toMatchObject(['ECONNRESET', [{ aborted: true }]]);
});
