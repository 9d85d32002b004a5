import { Logger, PreDestroy, Scope, Service } from '@mini/core';
import {
  Controller,
  createDispatcher,
  Filter,
  PostMapping,
  RequestBody,
  RestController,
  WebApplication,
} from '@mini/web';
import express from 'express';
import { createHook } from 'node:async_hooks';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { Agent, createServer, get, type RequestListener } from 'node:http';
import { connect, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, onTestFinished } from 'vitest';
import { start } from '../support/context.js';
import { writeFiles } from '../support/disk.js';
import { gate, json, LOOPBACK, route, send, serve } from './server.js';

async function listen(listener: RequestListener) {
  const server = createServer(listener).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

describe('the request scope', () => {
  it.each([
    ['the dispatcher', []],
    ['a filter', [{ provide: Filter, value: express.json({ limit: '1mb' }) }]],
  ])('holds for overlapping requests whose large bodies %s parses', async (_, filters) => {
    const closed: unknown[] = [];
    @Service()
    @Scope('request')
    class Basket {
      owner?: number;
      @PreDestroy()
      close() {
        closed.push(this.owner);
      }
    }
    const allIn = gate();
    let entered = 0;
    @RestController()
    class Shop {
      constructor(readonly basket: Basket) {}
      @PostMapping()
      async fill(@RequestBody() body: { id: number }) {
        this.basket.owner = body.id;
        if (++entered === 3) allIn.open();
        await allIn.opened;
        return this.basket.owner;
      }
    }
    const { ask } = await serve([Basket, Shop, ...filters]);
    const answers = await Promise.all([1, 2, 3].map((id) => ask('/', json({ id, padding: 'x'.repeat(900_000) }))));
    expect(answers.map((answer) => answer.json)).toEqual([1, 2, 3]);
    await expect.poll(() => new Set(closed)).toEqual(new Set([1, 2, 3]));
  });

  it("puts the request's id in the application's log records", async () => {
    @RestController({ inject: [Logger] })
    class Chatty {
      constructor(readonly logger: Logger) {}
      @PostMapping()
      handle() {
        this.logger.warn('handling');
        throw new Error('failed');
      }
    }
    const file = join(writeFiles({}), 'log');
    await using app = await WebApplication.run({
      beans: [Chatty],
      properties: { ...LOOPBACK, 'logging.file': file, 'logging.level': 'warn' },
    });
    await send(app.url, '/', { method: 'POST', headers: { 'x-request-id': 'abc-1' } });
    const { requestId } = (await send(app.url, '/', { method: 'POST', headers: { 'x-request-id': 'not "an" id' } }))
      .json;
    const ids = readFileSync(file, 'utf8')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).requestId);
    expect(ids).toEqual(['abc-1', 'abc-1', requestId, requestId]);
    expect(requestId).toHaveLength(36);
  });

  it('answers for a synchronous handler at once, without a promise', async () => {
    const dispatch = createDispatcher(await start({ beans: [route('/{id}', () => ({ a: 1 }))] }));
    let promises = 0;
    let hasEnded = false;
    const hook = createHook({ init: (_, type) => void (promises += Number(type === 'PROMISE')) });
    const origin = await listen((request, response) => {
      hook.enable();
      dispatch(request, response);
      hook.disable();
      hasEnded = response.writableEnded;
    });
    expect([(await send(origin, '/7')).json, hasEnded, promises]).toEqual([{ a: 1 }, true, 0]);
  });
});

describe('mounted in Express', () => {
  it('redirects under its mount path, and passes on what it does not know', async () => {
    const context = await start({ beans: [route('/go', () => 'redirect:/there', Controller)] });
    const origin = await listen(
      express()
        .use('/api', createDispatcher(context))
        .get('/api/other', (_, response) => void response.send('express')),
    );
    expect((await send(origin, '/api/go')).headers.location).toBe('/api/there');
    expect((await send(origin, '/api/other')).text).toBe('express');
  });
});

describe('closing', () => {
  it('lets a request finish before the beans close, while a keep-alive client polls', async () => {
    const events: string[] = [];
    const [entered, resume] = [gate(), gate()];
    @Service()
    class Database {
      @PreDestroy()
      close() {
        events.push('closed');
      }
    }
    const slow = route('/slow', async () => {
      entered.open();
      await resume.opened;
      return events.push('answered');
    });
    const { url, port, close, logs } = await serve([Database, slow, route('/', () => 'poll')]);
    const agent = new Agent({ keepAlive: true });
    const polling = (async () => {
      for (;;) await (await once(get(url, { agent }), 'response'))[0].toArray();
    })().catch((error) => error.code);
    const silent = connect(port, '127.0.0.1').resume();
    const pending = fetch(`${url}/slow`);
    await entered.opened;

    const closing = close();
    expect(await polling).toMatch(/ECONN|EPIPE/);
    resume.open();
    expect((await pending).headers.get('connection')).toBe('close');
    await closing;
    expect([events, logs]).toEqual([['answered', 'closed'], []]);
    await expect.poll(() => silent.closed).toBe(true);
  });

  it('answers a client that has connected, and whose request is still on its way', async () => {
    const { port, ask, close } = await serve([route('/', () => 'answered')]);
    const client = connect(port, '127.0.0.1');
    // Connections are accepted in order, so the server has the first once it has answered on a second.
    await ask('/');
    const closed = close();
    await expect.poll(() => ask('/').catch(({ code }) => code), { interval: 5 }).toBe('ECONNREFUSED');
    client.write('GET / HTTP/1.1\r\nhost: shop\r\n\r\n');
    expect((await client.toArray()).join('')).toMatch(/connection: close.*answered$/is);
    await closed;
  });

  it('answers the clients whose connections the system has queued', async () => {
    const { port, close } = await serve([route('/', () => 'answered')]);
    const clients = Array.from({ length: 10 }, () => connect(port, '127.0.0.1'));
    await once(clients[0], 'connect');
    for (const client of clients) client.write('GET / HTTP/1.1\r\nhost: shop\r\n\r\n');
    const answers = Promise.all(clients.map(async (client) => (await client.toArray()).join('').slice(-8)));
    await close();
    expect(await answers).toEqual(Array(10).fill('answered'));
  });

  it('lets a handler whose client has left end before the beans close', async () => {
    const events: string[] = [];
    const [entered, resume] = [gate(), gate()];
    class Database {
      [Symbol.dispose]() {
        events.push('closed');
      }
    }
    const slow = route({ path: '/', args: [AbortSignal] }, async (signal) => {
      entered.open();
      await once(signal, 'abort');
      await resume.opened;
      events.push('ended');
    });
    const { url, close } = await serve([Database, slow]);
    const request = get(url).on('error', () => undefined);
    await entered.opened;
    request.destroy();
    const closing = close();
    // A close that waits for the handler passes however long this takes. One that does not has time to show it.
    await Promise.race([closing, sleep(100)]);
    resume.open();
    await closing;
    expect(events).toEqual(['ended', 'closed']);
  });

  it('sends all of a large response to a slow client', async () => {
    const { url, close, logs } = await serve([route('/', () => Buffer.alloc(30_000_000))]);
    const [response] = await once(get(url, { agent: new Agent({ keepAlive: true }) }), 'response');
    const closing = close();
    expect(Buffer.concat(await response.toArray()).length).toBe(30_000_000);
    await closing;
    expect(logs).toEqual([]);
  });

  it('cuts off what has not finished by the deadline', async () => {
    const entered = gate();
    const { ask, close, logs } = await serve([route('/', () => new Promise(entered.open))], {
      'server.shutdown-timeout': '20ms',
    });
    const pending = ask('/').catch((error) => error.code);
    await entered.opened;
    await close();
    expect(await pending).toBe('ECONNRESET');
    expect(logs[0].msg).toContain('server.shutdown-timeout');
  });

  it.each([
    ['', [0, null]],
    ['setInterval(() => {}, 1000);', [null, 'SIGTERM']],
  ])('closes on SIGTERM, and the process ends (%s)', async (extra, exit) => {
    const root = writeFiles({
      'main.cjs': `const { WebApplication } = require('@mini/web');
        class Pool { [Symbol.dispose]() { console.log('disposed'); } }
        WebApplication.run({ beans: [Pool], properties: ${JSON.stringify(LOOPBACK)} });${extra}`,
    });
    const child = spawn(process.execPath, ['main.cjs'], { cwd: root });
    const exited = once(child, 'close');
    let output = '';
    child.stdout.on('data', (chunk) => (output += chunk));
    await once(child.stdout, 'data');
    child.kill('SIGTERM');
    expect(await exited).toEqual(exit);
    expect(output).toMatch(/Listening on http:\/\/127.0.0.1:\d+[^]*disposed/);
  });

  it('reports a port that is in use, and closes the context again', async () => {
    const { port } = await serve([]);
    let isClosed = false;
    const pool = { provide: 'pool', factory: () => ({ [Symbol.dispose]: () => (isClosed = true) }) };
    await expect(serve([pool], { 'server.port': port })).rejects.toMatchObject({
      problems: [{ code: 'LISTEN_FAILED', message: `Port ${port} is in use.` }],
    });
    expect(isClosed).toBe(true);
  });
});
