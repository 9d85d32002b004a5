import { createDispatcher, HttpSession, WebRequest } from '@mini/web';
import fc from 'fast-check';
import { once } from 'node:events';
import { IncomingMessage } from 'node:http';
import { describe, expect, it } from 'vitest';
import { failure, recordingLogger, start } from '../support/context.js';
import { route, serve } from './server.js';

const whoAmI = () =>
  route({ path: '/', args: [IncomingMessage] }, (request) => {
    const { ip, protocol } = WebRequest.of(request);
    return `${protocol} ${ip}`;
  });
const forwarded = (addresses?: string, protocols?: string) => ({
  headers: { ...(addresses && { 'x-forwarded-for': addresses }), ...(protocols && { 'x-forwarded-proto': protocols }) },
});

describe('the client', () => {
  it.each([
    [undefined, '203.0.113.9', 'https', 'http 127.0.0.1'],
    ['', '203.0.113.9', 'https', 'http 127.0.0.1'],
    ['10.0.0.0/8', '203.0.113.9, 10.0.0.1', 'https', 'http 127.0.0.1'],
    ['loopback', undefined, undefined, 'http 127.0.0.1'],
    ['loopback', undefined, 'https', 'https 127.0.0.1'],
    ['127.0.0.1', '203.0.113.9', 'HTTPS', 'https 203.0.113.9'],
    ['loopback', '198.51.100.1, 203.0.113.9', 'https, http', 'http 203.0.113.9'],
    ['loopback, 10.0.0.0/8', '198.51.100.1, 203.0.113.9, 10.1.2.3', 'https, http', 'https 203.0.113.9'],
    ['loopback, uniquelocal', '203.0.113.9, 10.1.2.3', 'https', 'https 203.0.113.9'],
    ['loopback, 10.0.0.0/8', '203.0.113.9:4711, 10.1.2.3:80', 'http', 'http 203.0.113.9'],
    ['loopback', '[2001:db8::1]:4711', 'gopher', 'http 2001:db8::1'],
    ['loopback', '::ffff:203.0.113.9', undefined, 'http 203.0.113.9'],
    ['loopback', '203.0.113.9, unknown', undefined, 'http 127.0.0.1'],
  ])('with %j trusted, %j and %j mean %s', async (trusted, addresses, protocols, client) => {
    const { ask } = await serve([whoAmI()], trusted === undefined ? {} : { 'server.trust-proxy': trusted });
    expect((await ask('/', forwarded(addresses, protocols))).text).toBe(client);
  });

  it('is what the proxy saw, whatever the client put before that', async () => {
    const { ask } = await serve([whoAmI()], { 'server.trust-proxy': 'loopback' });
    const claim = fc.oneof(fc.ipV4(), fc.ipV6(), fc.string(), fc.constantFrom('127.0.0.1', 'https'));
    const holds = fc.asyncProperty(fc.array(claim), async (claims) => {
      const sent = forwarded([...claims, '203.0.113.9'].join(','), [...claims, 'http'].join(','));
      expect((await ask('/', sent)).text).toBe('http 203.0.113.9');
    });
    await fc.assert(holds, { seed: 1, numRuns: 40 });
  });

  it('is still known behind a proxy after it has hung up', async () => {
    const client = new AbortController();
    let seen;
    const slow = route({ path: '/', args: [IncomingMessage, AbortSignal] }, async (request, signal) => {
      client.abort();
      await once(signal, 'abort');
      seen = WebRequest.of(request).ip;
    });
    const { url } = await serve([slow], { 'server.trust-proxy': 'loopback' });
    await expect(fetch(url, { ...forwarded('203.0.113.9'), signal: client.signal })).rejects.toThrow('aborted');
    await expect.poll(() => seen, { timeout: 5000 }).toBe('203.0.113.9');
  });

  it.each([
    ['loopback', true],
    ['10.0.0.1', false],
  ])('gets a Secure cookie over forwarded https, if the proxy is trusted (%s)', async (trusted, isSecure) => {
    const logIn = route({ path: '/', args: [HttpSession] }, (session) => session.setAttribute('user', 'ada'));
    const { ask } = await serve([logIn], { 'server.trust-proxy': trusted });
    const { headers } = await ask('/', forwarded('203.0.113.9', 'https'));
    expect(headers['set-cookie']![0]!.includes('; Secure')).toBe(isSecure);
  });

  it.each([
    ...['1', 'proxy.internal', '10.0.0.0/33'].map((range) => [range, 'is not the address of a proxy']),
    ...['true', '*', '0.0.0.0/0', '::/0'].map((range) => [range, 'would trust every client']),
  ])('cannot be found with %j, which %s', async (range, fault) => {
    const { problems } = await failure({ properties: { 'server.trust-proxy': `loopback, ${range}` } });
    expect(problems).toMatchObject([
      { code: 'INVALID_VALUE', message: expect.stringContaining(`"${range}" ${fault}`) },
    ]);
    expect(problems[0]!.place).toContain('server.trust-proxy');
  });
});

describe('keep-alive', () => {
  it.each([
    [{}, 'timeout=72'],
    [{ 'server.keep-alive-timeout': '11m' }, 'timeout=660'],
  ])('with %j is announced as %s', async (properties, announced) => {
    const { url } = await serve([whoAmI()], properties);
    expect((await fetch(url)).headers.get('keep-alive')).toBe(announced);
  });

  it.each(['server.keep-alive-timeout', 'server.shutdown-delay'])('warns where %s looks like seconds', async (key) => {
    const warnings = async (value) => (await serve([whoAmI()], { [key]: value })).logs;
    expect(await warnings(75)).toMatchObject([{ code: 'INVALID_VALUE', msg: expect.stringContaining('75 ms') }]);
    expect([await warnings('75ms'), await warnings(0)]).toEqual([[], []]);
  });

  it("is the other server's matter under createDispatcher, which says so", async () => {
    const { records, bean } = recordingLogger('warn');
    createDispatcher(await start({ beans: [bean], properties: { 'server.keep-alive-timeout': '5s' } }));
    expect(records).toMatchObject([{ code: 'IGNORED_SETTING', msg: expect.stringContaining('keep-alive-timeout') }]);
  });
});
