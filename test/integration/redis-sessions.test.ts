import { transformSync } from 'esbuild';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { writeFiles } from '../support/disk.js';
import { blocksOf } from '../support/samples.js';
import { send, withCookieOf, type Sent } from '../web/server.js';

const sample = blocksOf('docs/web-sessions.md').find(({ needs }) => needs === 'redis')!.text;
const tsconfigRaw = { compilerOptions: { experimentalDecorators: true } };

const root = writeFiles({
  'stores.js': transformSync(sample, { loader: 'ts', tsconfigRaw }).code,
  'main.js': `
    import { GetMapping, HttpSession, RequestParam, RestController, WebApplication } from '@mini/web';
    import { Stores } from './stores.js';

    class Visits {
      count(session) {
        session.setAttribute('visits', (session.getAttribute('visits') ?? 0) + 1);
        return session.getAttribute('visits');
      }
      set(session, name) { session.setAttribute(name, true); }
      names(session) { return session.attributeNames; }
      logout(session) { session.invalidate(); }
      health() { return 'up'; }
    }
    for (const name of ['count', 'names', 'logout']) GetMapping({ path: name, args: [HttpSession] })(Visits.prototype, name);
    GetMapping({ path: '/set', args: [HttpSession, RequestParam('name')] })(Visits.prototype, 'set');
    GetMapping('/health')(Visits.prototype, 'health');
    RestController()(Visits);

    // So long a timeout shows that no request waits for it.
    const properties = { 'redis.url': process.argv[2], 'web.session.store-timeout': '5m', 'context.close-timeout': '5m' };
    await WebApplication.run({ beans: [Visits, Stores], properties: { ...properties, 'server.port': 0, 'server.host': '127.0.0.1' } });`,
});

/** Starts a program, and waits until it prints what `ready` matches. It is killed when the test ends. */
async function launch(command: string, args: string[], ready: RegExp) {
  const child = spawn(command, args, { cwd: root, stdio: ['ignore', 'pipe', 'inherit'] });
  const exited = once(child, 'exit');
  const kill = (signal: NodeJS.Signals = 'SIGKILL') => (child.kill(signal), exited);
  onTestFinished(async () => {
    await kill();
  });
  let output = '';
  const match = await new Promise<string>((resolve, reject) => {
    exited.then(() => reject(new Error(`${command} ended early:\n${output}`)), reject);
    child.stdout.on('data', (chunk) => {
      const [found] = ready.exec((output += chunk)) ?? [];
      if (found) resolve(found);
    });
  });
  return { match, kill, output: () => output };
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

const startRedis = (port: number) =>
  launch('redis-server', ['--bind', '127.0.0.1', '--port', String(port), '--save', ''], /Ready to accept/);
const startServer = (port: number) =>
  launch(process.execPath, ['main.js', `redis://127.0.0.1:${port}`], /http:\/\/127\.0\.0\.1:\d+(?=")/);

const keysIn = (port: number) =>
  execFileSync('redis-cli', ['-h', '127.0.0.1', '-p', String(port), 'keys', '*'], { encoding: 'utf8' })
    .trim()
    .split('\n');

async function startTwo() {
  const port = await freePort();
  await startRedis(port);
  const [a, b] = await Promise.all([startServer(port), startServer(port)]);
  return { port, a: a.match, b: b.match };
}

it('shares one session between two processes, under the keys that the manual names', async () => {
  const { port, a, b } = await startTwo();
  const cookie = withCookieOf(await send(a, '/count'));
  const id = String(cookie.headers!.cookie).split('=')[1];
  expect((await send(b, '/count', cookie)).json).toBe(2);
  expect((await send(a, '/count', cookie)).json).toBe(3);
  expect(keysIn(port)).toEqual([`keyv::keyv:session:${id}`]);
  await send(b, '/logout', cookie);
  expect(keysIn(port)).toEqual([`keyv::keyv:session-ended:${id}`]);
  expect((await send(a, '/count', cookie)).json).toBe(1);
});

describe('requests that overlap', { timeout: 120_000 }, () => {
  /** Sends the requests at once on a new session, and gives the attributes that it has afterwards. */
  async function race(origin: string, requests: [origin: string, path: string][]): Promise<string[]> {
    const cookie: Sent = withCookieOf(await send(origin, '/set?name=user'));
    const answers = await Promise.all(requests.map(([to, path]) => send(to, path, cookie)));
    expect(answers.map(({ status }) => status)).toEqual(requests.map(() => 200));
    return (await send(origin, '/names', cookie)).json;
  }

  it('never undo a logout in another process', async () => {
    const { a, b } = await startTwo();
    let undone = 0;
    for (let round = 0; round < 500; round++) {
      const names = await race(a, [
        [b, '/set?name=theme'],
        [a, '/logout'],
      ]);
      if (names.includes('user')) undone++;
    }
    expect(undone).toBe(0);
  });

  it('lose no write within a process', async () => {
    const { a, b } = await startTwo();
    const names = Array.from('abcde');
    let lost = 0;
    for (let round = 0; round < 200; round++) {
      const kept = await race(
        b,
        names.map((name) => [a, `/set?name=${name}`]),
      );
      lost += names.filter((name) => !kept.includes(name)).length;
    }
    expect(lost).toBe(0);
  });
});

describe('while Redis is down', () => {
  /** One process that has lost its connection, and one that never had any. */
  async function startOutage() {
    const port = await freePort();
    const redis = await startRedis(port);
    const connected = await startServer(port);
    const cookie = withCookieOf(await send(connected.match, '/count'));
    await redis.kill();
    return { port, cookie, servers: [connected, await startServer(port)] };
  }

  it('only the requests that need it fail, and none is saved once it is back', async () => {
    const { port, cookie, servers } = await startOutage();
    for (const { match: url, output } of servers) {
      const problem = { status: 503, detail: 'The session store is not available.' };
      expect((await send(url, '/count', cookie)).json).toMatchObject(problem);
      expect((await send(url, '/count')).json).toMatchObject(problem);
      expect((await send(url, '/health', cookie)).text).toBe('up');
      await expect.poll(output).toContain(problem.detail);
    }

    await startRedis(port);
    for (const { match: url } of servers) {
      await expect.poll(async () => (await send(url, '/count')).json, { timeout: 15_000 }).toBe(1);
    }
    expect(keysIn(port)).toHaveLength(servers.length);
  });

  it('a signal ends the process', async () => {
    const { cookie, servers } = await startOutage();
    for (const { match: url, kill } of servers) {
      expect((await send(url, '/count', cookie)).status).toBe(503);
      expect([
        [0, null],
        [null, 'SIGTERM'],
      ]).toContainEqual(await kill('SIGTERM'));
    }
  });
});
