import { GetMapping, Interceptor, RequestBody, RestController } from '@mini/web';
import { get, ServerResponse } from 'node:http';
import { connect } from 'node:net';
import { PassThrough } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setTimeout } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { gate, route, serve } from './server.js';

/** Hangs up once the handler has been entered, and gives the log when the request is over. */
async function hangUpOn(handle: (signal: AbortSignal, response: ServerResponse) => unknown) {
  const entered = gate();
  const { url, logs, close } = await serve([
    route(
      { path: '/', args: [AbortSignal, ServerResponse] },
      (signal, response) => (entered.open(), handle(signal, response)),
    ),
  ]);
  const request = get(url).on('error', () => undefined);
  await entered.opened;
  request.destroy();
  await close();
  return logs;
}

const aborted = (signal: AbortSignal) => new Promise((resolve) => signal.addEventListener('abort', resolve));
const begun = () => new PassThrough().on('error', () => undefined).setEncoding('utf8');

describe('a client that hangs up', () => {
  it.each<[string, Parameters<typeof hangUpOn>[0]]>([
    ['waits with the signal', (signal) => setTimeout(60_000, 0, { signal })],
    ['throws its reason', (signal) => aborted(signal).then(() => signal.throwIfAborted())],
    [
      'wraps its reason',
      (signal) => aborted(signal).then(() => Promise.reject(new Error('No tea', { cause: signal.reason }))),
    ],
    ['is in its own pipeline', (_, response) => (response.write('a'), pipeline(begun(), response))],
    ['starts a pipeline too late', (signal, response) => aborted(signal).then(() => pipeline(begun(), response))],
  ])('is no error where the handler %s', async (_, handle) => {
    expect(await hangUpOn(handle)).toEqual([]);
  });

  it('does not hide another failure', async () => {
    const logs = await hangUpOn((signal) => aborted(signal).then(() => Promise.reject(new Error('No tea'))));
    expect(logs).toMatchObject([{ level: 50, err: { message: 'No tea' } }]);
  });

  it('is told from a source that closes early, and from an abort of the application', async () => {
    const { ask, logs } = await serve([
      route({ path: '/source', args: [ServerResponse] }, async (response) => {
        const source = begun();
        const piping = pipeline(source, response);
        source.destroy();
        await piping.finally(() => expect.poll(() => response.closed).toBe(true));
      }),
      route('/own', () => AbortSignal.abort().throwIfAborted()),
    ]);
    await expect(ask('/source')).rejects.toThrow('socket hang up');
    await expect.poll(() => logs).toMatchObject([{ level: 50, err: { code: 'ERR_STREAM_PREMATURE_CLOSE' } }]);
    expect((await ask('/own')).status).toBe(500);
  });

  it('has aborted the signal, and broken off the body, of a handler that comes later', async () => {
    let waiting = 0;
    const errors: unknown[] = [];
    @Interceptor()
    class Slow {
      preHandle(_request, response) {
        waiting++;
        return new Promise((resolve) => response.on('close', () => resolve(true)));
      }
      afterCompletion(_request, _response, _handler, error) {
        errors.push(error?.message);
      }
    }
    const { port } = await serve([
      Slow,
      route({ path: '/signal', args: [AbortSignal] }, (signal) => signal.throwIfAborted()),
      route({ path: '/body', args: [RequestBody({ type: String })] }, (text) => text),
    ]);
    for (const [index, path] of ['/signal', '/body'].entries()) {
      const socket = connect(port, '127.0.0.1');
      socket.write(`POST ${path} HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\nabc`);
      await expect.poll(() => waiting).toBe(index + 1);
      socket.destroy();
      await expect.poll(() => errors).toHaveLength(index + 1);
    }
    expect(errors).toEqual(['The client hung up.', 'The body broke off before its end.']);
  });
});

it('leaves the signal alone where the response was sent', async () => {
  let seen!: AbortSignal;
  @RestController()
  class Reports {
    @GetMapping('/')
    report(signal: AbortSignal) {
      seen = signal;
    }
  }
  const { ask, close } = await serve([Reports]);
  await ask('/');
  await close();
  expect(seen.aborted).toBe(false);
});
