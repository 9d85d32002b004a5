import { Scope } from '@mini/core';
import { createDispatcher, Filter, HttpError, ResponseEntity, ServerSentEvent } from '@mini/web';
import compression from 'compression';
import fc from 'fast-check';
import { EventEmitter, on, once } from 'node:events';
import { createServer } from 'node:http';
import { connect, type AddressInfo } from 'node:net';
import { PassThrough } from 'node:stream';
import { setTimeout } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { start } from '../support/context.js';
import { node, writeFiles } from '../support/disk.js';
import { follow } from '../support/event-streams.js';
import { gate, LOOPBACK, route, serve } from './server.js';

const never = () => new Promise<never>(() => {});
const stream = (source: (signal: AbortSignal) => unknown, path = '/') =>
  route({ path, produces: 'text/event-stream', args: [AbortSignal] }, source);

/** Gives the items, and then waits for ever. */
async function* endless(...items) {
  yield* items;
  await never();
}

async function* each(...items) {
  yield* items;
}

describe('what is sent', () => {
  it('is each event, other data as JSON, and text and bytes as they are', async () => {
    const full = new ServerSentEvent({ event: 'seats', id: 7, retry: 500, data: { left: 2n } });
    const items = [
      full,
      new ServerSentEvent({ data: ' a\r\nb' }),
      { a: '\n' },
      0,
      null,
      'data: raw\n',
      Buffer.from('\n'),
    ];
    const { text, headers } = await (await serve([stream(() => each(...items))])).ask('/');
    expect(text).toBe(
      'event: seats\nid: 7\nretry: 500\ndata: {"left":"2"}\n\ndata:  a\ndata: b\n\ndata: {"a":"\\n"}\n\n' +
        'data: 0\n\ndata: null\n\ndata: raw\n\n',
    );
    expect(headers).toMatchObject({
      'content-type': 'text/event-stream',
      'cache-control': 'no-cache, no-transform',
      'x-accel-buffering': 'no',
    });
  });

  it('starts an event on a line of its own', async () => {
    expect((await (await serve([stream(() => each(': note', 1))])).ask('/')).text).toBe(': note\ndata: 1\n\n');
  });

  it('has no field or event that text inside an event could add', () => {
    const text = fc.string({ unit: fc.constantFrom('\n', '\r', ':', ' ', 'data', 'event', 'id', 'x', '\u2028', '\0') });
    const property = fc.property(text, fc.option(text, { nil: undefined }), fc.boolean(), (data, name, isId) => {
      const make = () => String(new ServerSentEvent({ data, [isId ? 'id' : 'event']: name }));
      if (name && /[\r\n\0]/.test(name)) {
        expect(make).toThrow('cannot hold a line break');
        return;
      }
      const lines = make().split(/\r\n|\r|\n/);
      expect(lines.splice(-2)).toEqual(['', '']);
      if (name !== undefined) expect(lines.shift()).toBe(`${isId ? 'id' : 'event'}: ${name}`);
      expect(lines).toEqual(data.split(/\r\n|\r|\n/).map((line) => `data: ${line}`));
    });
    fc.assert(property, { seed: 27, numRuns: 500 });
  });

  it.each([
    [{ data: 1, type: 'x' }, 'has no option "type"'],
    [{ data: 1, retry: '5\ndata: x' }, 'whole number of milliseconds'],
    [{ data: () => {} }, 'A function cannot be the data'],
    ['text', 'Write new ServerSentEvent({ data })'],
  ])('cannot be made of %j', (fields, message) => {
    expect(() => new ServerSentEvent(fields as never)).toThrow(message);
  });

  it('has only headers for HEAD, and the source is closed unread', async () => {
    const changes = new EventEmitter();
    const { headers, text } = await (await serve([stream(() => on(changes, 'x'))])).ask('/', { method: 'HEAD' });
    expect([headers['content-type'], text]).toEqual(['text/event-stream', '']);
    await expect.poll(() => changes.listenerCount('x')).toBe(0);
  });

  it('gets past compression, whatever else Cache-Control says', async () => {
    const entity = () => ResponseEntity.ok(endless(1)).header('cache-control', 'no-store');
    const { url } = await serve([stream(entity), { provide: Filter, value: compression({ threshold: 0 }) }]);
    const client = await follow(url, { 'accept-encoding': 'gzip' });
    expect(client.response.headers['cache-control']).toBe('no-store, no-transform');
    await client.until('data: 1');
  });

  it("reaches each of the clients that share a stream of Node's", async () => {
    const shared = new PassThrough();
    const { url } = await serve([stream(() => shared)]);
    const clients = [await follow(url), await follow(url)];
    shared.end('data: 1\n\n');
    for (const client of clients) expect([await client.ended, client.text]).toEqual([true, 'data: 1\n\n']);
  });

  it('drops a length that a heartbeat would make wrong', async () => {
    const { ask } = await serve([stream(() => ResponseEntity.ok(each('data: 1\n\n')).header('content-length', '9'))]);
    expect((await ask('/')).headers['content-length']).toBeUndefined();
  });

  it('is left alone where the handler has compressed it', async () => {
    const packed = gzipSync('data: 1\n\n');
    async function* late() {
      await setTimeout(150);
      yield packed;
    }
    const entity = () => ResponseEntity.ok(late()).header('content-encoding', 'gzip');
    expect((await (await serve([stream(entity)], { 'web.sse.heartbeat': '5ms' })).ask('/')).bytes).toEqual(packed);
  });
});

describe('errors', () => {
  it('answers one before the first item as any other', async () => {
    async function* refusing() {
      yield await Promise.reject(new HttpError(403, 'Not yours.'));
    }
    const { status, json, headers } = await (await serve([stream(refusing)])).ask('/');
    expect([status, json.detail, headers['x-accel-buffering']]).toEqual([403, 'Not yours.', undefined]);
  });

  it('aborts the signal of a source that fails, but not that of one that ends', async () => {
    const signals: AbortSignal[] = [];
    async function* source(signal) {
      if (signals.push(signal) === 1) throw new HttpError(404);
      yield 1;
    }
    const { ask } = await serve([stream(source)]);
    expect([(await ask('/')).status, (await ask('/')).status]).toEqual([404, 200]);
    expect(signals.map(({ aborted }) => aborted)).toEqual([true, false]);
  });

  it("passes on the failure of a stream of Node's", async () => {
    const { ask } = await serve([stream(() => new PassThrough().destroy(new HttpError(409)))]);
    expect((await ask('/')).status).toBe(409);
  });

  it('logs a later one, and cuts the connection after the events before it', async () => {
    async function* failing() {
      yield 1;
      throw new Error('boom');
    }
    const { url, logs } = await serve([stream(failing)]);
    const client = await follow(url);
    expect([await client.ended, client.text]).toEqual([false, 'data: 1\n\n']);
    expect(logs).toMatchObject([{ level: 50, err: { message: 'boom' } }]);
  });

  it('closes a source that gives undefined', async () => {
    const closed = vi.fn();
    async function* faulty() {
      try {
        yield undefined;
      } finally {
        closed();
      }
    }
    const { ask, logs } = await serve([stream(faulty)]);
    expect([(await ask('/')).status, closed.mock.calls.length]).toEqual([500, 1]);
    expect(logs[0].err.message).toContain('gave undefined');
  });

  it('says so where "produces" was forgotten', async () => {
    const { ask, logs } = await serve([route('/', () => each(new ServerSentEvent({ data: 1 })))]);
    expect((await ask('/')).status).toBe(500);
    expect(logs[0].err.message).toContain("needs produces: 'text/event-stream'");
  });
});

describe('a silent stream', () => {
  it('sends its headers, and then comments', async () => {
    const client = await follow((await serve([stream(() => endless())], { 'web.sse.heartbeat': '10ms' })).url);
    await client.until(':\n\n:\n\n');
    expect(client.text).toMatch(/^(:\n\n)+$/);
  });

  it.each([
    [['data: a'], false],
    [['data: a\n'], false],
    [['data: a\r\n'], false],
    [['data: a\r', Buffer.from('\n')], false],
    [['data: a\n', Buffer.from('\n')], true],
    [['data: a\r\n\r', '\n', ''], true],
    [['data: a\r\r'], true],
  ])('after the raw text %j has a heartbeat: %s', async (items, beats) => {
    const { url } = await serve([stream(() => endless(...items)), stream(() => endless(), '/clock')], {
      'web.sse.heartbeat': '5ms',
    });
    const client = await follow(url);
    await (beats ? client.until(':\n\n') : (await follow(`${url}/clock`)).until(':\n\n:\n\n'));
    expect(client.text.replace(/(:\n\n)+$/, '♥')).toBe(items.join('') + (beats ? '♥' : ''));
  });

  it('has no heartbeat while events keep coming', async () => {
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
    onTestFinished(() => void vi.useRealTimers());
    const source = new PassThrough({ objectMode: true });
    const client = await follow((await serve([stream(() => source)])).url);
    for (const count of [1, 2, 3]) {
      vi.advanceTimersByTime(10_000);
      source.write(count);
      await once(client.response, 'data');
    }
    expect(client.text).toBe('data: 1\n\ndata: 2\n\ndata: 3\n\n');
  });

  it('has no heartbeat where the key is 0', async () => {
    const client = await follow((await serve([stream(() => endless(1))], { 'web.sse.heartbeat': 0 })).url);
    await setTimeout(30);
    expect(client.text).toBe('data: 1\n\n');
  });
});

describe('a client that leaves', () => {
  const sources = {
    'a generator that waits with the signal': async function* (closed, signal) {
      try {
        yield await once(new EventEmitter(), 'never', { signal });
      } finally {
        closed();
      }
    },
    'an iterator without the signal': (closed) => on(new EventEmitter().on('removeListener', closed), 'never'),
    "a stream of Node's": (closed) => new PassThrough({ objectMode: true }).on('close', closed),
    'a web stream': (closed) => new ReadableStream({ cancel: closed }),
  };

  it.each(Object.keys(sources))('ends %s at once, and nothing is logged', async (name) => {
    const closed = gate();
    const { url, logs, close } = await serve([stream((signal) => sources[name](closed.open, signal))]);
    (await follow(url)).leave();
    await closed.opened;
    await close();
    expect(logs).toEqual([]);
  });

  it('ends its request, whose beans lived as long as the stream', async () => {
    const closed = vi.fn();
    @Scope('request')
    class Visit {
      [Symbol.dispose] = closed;
    }
    const app = await serve([Visit, stream(() => endless(app.context.getBean(Visit) && 1))]);
    const client = await follow(app.url);
    await client.until('data: 1');
    expect(closed).not.toHaveBeenCalled();
    client.leave();
    await vi.waitUntil(() => closed.mock.calls.length);
  });
});

/** A client that sends its request, and never reads. */
function stalled(port: number) {
  const socket = connect(port, '127.0.0.1').pause();
  socket.on('error', () => {}).write('GET / HTTP/1.1\r\nHost: x\r\n\r\n');
  onTestFinished(() => void socket.destroy());
}

/** A source without end, and a wait for the moment at which it is read no further. */
function flood() {
  let count = 0;
  async function* source() {
    for (;;) yield { count: ++count, padding: 'x'.repeat(10_000) };
  }
  const isHeld = async () => {
    const before = count;
    await setTimeout(200);
    return before > 0 && count === before && count;
  };
  return { source, held: () => vi.waitUntil(isHeld, 10_000) };
}

it('reads no faster than a slow client does, and serves the others meanwhile', async () => {
  const { source, held } = flood();
  const { port, url } = await serve([stream(source), stream(() => endless(1), '/other')]);
  stalled(port);
  expect(await held()).toBeLessThan(5000);
  await (await follow(`${url}/other`)).until('data: 1');
});

it('lets other work in, though a source never waits and its client keeps up', async () => {
  let [count, countAtTurn, longest] = [0, 0, 0];
  async function* source() {
    while (count < 2000) yield { count: ++count, padding: 'x'.repeat(3000) };
  }
  const { url } = await serve([stream(source)]);
  const noteTurn = () => {
    [longest, countAtTurn] = [Math.max(longest, count - countAtTurn), count];
    if (count < 2000) setImmediate(noteTurn);
  };
  noteTurn();
  await (
    await follow(url)
  ).ended;
  // One turn fills Node's buffer for the socket, which is at most 64 kB.
  expect(longest).toBeLessThan(50);
});

describe('shutdown', () => {
  const PATIENT = { 'server.shutdown-timeout': '1h' };

  it('aborts the signal and ends each stream, even one that ignores it', async () => {
    let signal!: AbortSignal;
    const waiting = (given) => on(new EventEmitter(), 'never', { signal: (signal = given) });
    const { url, close, logs } = await serve([stream(waiting), stream(() => endless(1), '/deaf')], PATIENT);
    const clients = [await follow(url), await follow(`${url}/deaf`, { connection: 'keep-alive' })];
    await close();
    expect([signal.aborted, await clients[0]!.ended, await clients[1]!.ended, logs]).toEqual([true, true, true, []]);
  });

  it('lets a source clean up before the beans close', async () => {
    const steps: string[] = [];
    class Pool {
      [Symbol.dispose] = () => steps.push('closed');
    }
    async function* source(signal) {
      try {
        yield await once(signal, 'abort');
      } finally {
        steps.push(await setTimeout(20, 'cleaned up'));
      }
    }
    const { url, close } = await serve([Pool, stream(source)], PATIENT);
    await follow(url);
    await close();
    expect(steps).toEqual(['cleaned up', 'closed']);
  });

  it('does not wait for a client that has stopped reading', async () => {
    const { source, held } = flood();
    const { port, close, logs } = await serve([stream(source)], PATIENT);
    stalled(port);
    await held();
    await close();
    expect(logs).toEqual([]);
  });

  it('ends a stream that begins late, and leaves the signals of other requests alone', async () => {
    const [arrived, stopping] = [gate(), gate()];
    let count = 0;
    const wait = () => (++count === 2 && arrived.open(), stopping.opened);
    const plain = route({ path: '/plain', args: [AbortSignal] }, (signal) => wait().then(() => signal.aborted));
    const { ask, close } = await serve([stream(() => wait().then(() => endless(1))), plain], PATIENT);
    const answers = Promise.all([ask('/'), ask('/plain')]);
    await arrived.opened;
    const closing = close();
    stopping.open();
    expect((await answers).map(({ status, text }) => `${status} ${text}`)).toEqual(['200 ', '200 false']);
    await closing;
  });

  it.each(['the context', 'the server'])('ends the streams on another server as %s closes', async (first) => {
    const context = await start({ beans: [stream(() => endless(1))] });
    const server = createServer({ keepAliveTimeout: 3_600_000 }, createDispatcher(context)).listen(0, '127.0.0.1');
    await once(server, 'listening');
    const client = await follow(`http://127.0.0.1:${(server.address() as AddressInfo).port}`, {
      connection: 'keep-alive',
    });
    stalled((server.address() as AddressInfo).port);
    await once(server, 'request');
    if (first === 'the context') expect([await context.close(), await client.ended]).toEqual([undefined, true]);
    await once(server.close(), 'close');
    expect(await client.ended).toBe(true);
  });
});

it('keeps nothing of a thousand streams that open and close', async () => {
  const main = `import { GetMapping, RestController, WebApplication } from '@mini/web';
    import { EventEmitter, on, once } from 'node:events';
    import { connect } from 'node:net';
    import { setTimeout } from 'node:timers/promises';
    const changes = new EventEmitter().setMaxListeners(0);
    class Feed {
      async *follow(signal) {
        const waiting = on(changes, 'change', { signal });
        yield 'data: hello\\n\\n';
        yield* waiting;
      }
    }
    GetMapping({ path: '/', produces: 'text/event-stream', args: [AbortSignal] })(Feed.prototype, 'follow');
    RestController()(Feed);
    const app = await WebApplication.run({ beans: [Feed], properties: ${JSON.stringify({ ...LOOPBACK, 'logging.level': 'warn' })} });
    async function visit() {
      const socket = connect(new URL(app.url).port, '127.0.0.1');
      socket.write('GET / HTTP/1.1\\r\\nHost: x\\r\\n\\r\\n');
      await once(socket, 'data');
      socket.destroy();
    }
    async function heapAfterThousand() {
      for (let round = 0; round < 20; round++) await Promise.all(Array.from({ length: 50 }, visit));
      while (changes.listenerCount('change') > 0) await setTimeout(10);
      for (let pass = 0; pass < 3; pass++) await setTimeout(20, gc());
      return process.memoryUsage().heapUsed;
    }
    await heapAfterThousand();
    const before = await heapAfterThousand();
    console.log((await heapAfterThousand()) - before);
    await app.close();`;
  const { status, stdout, stderr } = await node(['--expose-gc', 'main.mjs'], writeFiles({ 'main.mjs': main }));
  expect([status, stderr]).toEqual([0, '']);
  // One stream that was kept would hold more than 5 kB.
  expect(Number(stdout)).toBeLessThan(500_000);
}, 60_000);
