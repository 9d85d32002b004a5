import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { writeFiles } from '../support/disk.js';
import { send, withCookieOf } from '../web/server.js';

const root = writeFiles({
  'main.js': `
    import KeyvRedis from '@keyv/redis';
    import { GetMapping, HttpSession, RestController, SessionStore, WebApplication } from '@mini/web';
    import Keyv from 'keyv';

    class Visits {
      count(session) {
        session.setAttribute('visits', (session.getAttribute('visits') ?? 0) + 1);
        return session.getAttribute('visits');
      }
      logout(session) { session.invalidate(); }
      health() { return 'up'; }
    }
    GetMapping({ path: '/count', args: [HttpSession] })(Visits.prototype, 'count');
    GetMapping({ path: '/logout', args: [HttpSession] })(Visits.prototype, 'logout');
    GetMapping('/health')(Visits.prototype, 'health');
    RestController()(Visits);

    await WebApplication.run({
      beans: [Visits, { provide: SessionStore, factory: () => new Keyv(new KeyvRedis(process.argv[2])) }],
      properties: { 'server.port': 0, 'server.host': '127.0.0.1', 'web.session.store-timeout': '1s' },
    });`,
});

/** Starts a program, and waits until it prints what `ready` matches. It is killed when the test ends. */
async function launch(command: string, args: string[], ready: RegExp) {
  const child = spawn(command, args, { cwd: root, stdio: ['ignore', 'pipe', 'inherit'] });
  const exited = once(child, 'exit');
  const kill = () => (child.kill('SIGKILL'), exited);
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

it('shares one session between two processes', async () => {
  const port = await freePort();
  await startRedis(port);
  const [a, b] = [(await startServer(port)).match, (await startServer(port)).match];

  const cookie = withCookieOf(await send(a, '/count'));
  expect((await send(b, '/count', cookie)).json).toBe(2);
  expect((await send(a, '/count', cookie)).json).toBe(3);
  await send(b, '/logout', cookie);
  expect((await send(a, '/count', cookie)).json).toBe(1);
});

it('fails only the requests that need Redis while it is down, and recovers', async () => {
  const port = await freePort();
  const redis = await startRedis(port);
  const connected = await startServer(port);
  const cookie = withCookieOf(await send(connected.match, '/count'));
  await redis.kill();
  const neverConnected = await startServer(port);

  for (const { match: url, output } of [connected, neverConnected]) {
    const problem = { status: 503, detail: 'The session store is not available.' };
    expect((await send(url, '/count', cookie)).json).toMatchObject(problem);
    expect((await send(url, '/count')).json).toMatchObject(problem);
    expect((await send(url, '/health', cookie)).text).toBe('up');
    expect(output()).toContain(problem.detail);
  }

  await startRedis(port);
  for (const { match: url } of [connected, neverConnected]) {
    await expect.poll(async () => (await send(url, '/count')).json, { timeout: 15_000 }).toBe(1);
  }
});
