import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { request } from 'node:https';
import { createInterface } from 'node:readline';
import { expect, onTestFinished, test, vi } from 'vitest';
import { node, writeFiles } from '../support/disk.js';
import { freePort, startNginx } from '../support/nginx.js';
import { blocksOf } from '../support/samples.js';

const root = writeFiles({
  'package.json': '{ "type": "module" }',
  'application.properties': `scanPackage=app
    server.host=127.0.0.1
    server.trust-proxy=127.0.0.1
    server.access-log=true
    management.port=0
    aspect.time.pointcut=execution(* app.Orders.*(..))
    aspect.time.use=timing`,
  'main.js': `import '@mini/aop';
    import { WebApplication } from '@mini/web';
    await WebApplication.run();`,
  'cluster.js': `import { WebApplication } from '@mini/web';
    import '@mini/aop';
    import cluster from 'node:cluster';
    import { once } from 'node:events';
    if (cluster.isPrimary) {
      const workers = [cluster.fork(), cluster.fork()];
      const urls = await Promise.all(workers.map(async (worker) => (await once(worker, 'message'))[0]));
      for (const worker of workers) worker.process.kill();
      console.log(JSON.stringify(urls));
    } else {
      const { url, managementUrl } = await WebApplication.run();
      process.send({ url, managementUrl });
    }`,
  'app/orders.js': `import { GetMapping, HttpSession, PostMapping, RestController, WebRequest } from '@mini/web';
    import { IncomingMessage } from 'node:http';
    import { setTimeout } from 'node:timers/promises';
    export class Orders {
      client(request, session) {
        session.setAttribute('seen', true);
        const { ip, protocol } = WebRequest.of(request);
        return protocol + ' ' + ip;
      }
      place() { return setTimeout(20, String(process.pid)); }
      async fail() { throw new Error('failed'); }
    }
    GetMapping({ path: '/client', args: [IncomingMessage, HttpSession] })(Orders.prototype, 'client');
    PostMapping('/orders')(Orders.prototype, 'place');
    GetMapping('/fail/{id:\\\\d+}')(Orders.prototype, 'fail');
    RestController()(Orders);`,
});
const PATIENCE = { timeout: 20_000 };

async function startProcess(port: number, env = {}) {
  const child = spawn(process.execPath, ['main.js'], {
    cwd: root,
    env: { SERVER_PORT: String(port), ...env },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  const ended = once(child, 'close');
  const log: any[] = [];
  createInterface(child.stdout).on('line', (line) => log.push(JSON.parse(line)));
  const management = await vi.waitUntil(
    () => log.map(({ msg }) => /^Health and metrics are on (.*)/.exec(msg)?.[1]).find(Boolean),
    PATIENCE,
  );
  const health = async () => (await fetch(`${management}/health`)).status;
  return { child, pid: String(child.pid), ended, log, management, health };
}

/** Two processes behind nginx, configured as the manual says but for the ports, and for what `edit` changes. */
async function deploy(env = {}, edit = (config: string) => config) {
  const first = await freePort();
  const one = await startProcess(first, env);
  const second = await freePort();
  const two = await startProcess(second, env);
  const port = await freePort();
  const { text } = blocksOf('docs/production.md').find(({ language }) => language === 'nginx')!;
  const ports = text.replace(':8080', `:${first}`).replace(':8090', `:${second}`);
  const config = edit(ports.replace('listen 443', `listen 127.0.0.1:${port}`));
  const nginx = await startNginx(port, config);
  onTestFinished(nginx.stop);

  async function send(method: string, path: string, headers = {}) {
    // From an address that is not the proxy's, so that the two can be told apart.
    const options = { method, headers, ca: nginx.ca, agent: false, localAddress: '127.0.0.2' };
    const [response] = await once(request(`https://127.0.0.1:${port}${path}`, options).end(), 'response');
    return { status: response.statusCode, headers: response.headers, text: (await response.toArray()).join('') };
  }
  return { one, two, first, nginx, config, send };
}

/** Four clients that place orders until they are stopped, or have placed 4,000. */
function load(send) {
  const answers: { status: unknown; text: string }[] = [];
  let isStopped = false;
  const clients = Array.from({ length: 4 }, async () => {
    for (let sent = 0; sent < 1000 && !isStopped; sent++) {
      answers.push(await send('POST', '/orders').catch((error) => ({ status: error.code, text: '' })));
    }
  });
  const stop = async () => {
    isStopped = true;
    await Promise.all(clients);
  };
  onTestFinished(stop);
  const reaches = ({ pid }) => {
    const from = answers.length;
    return vi.waitUntil(() => answers.slice(from).some(({ text }) => text === pid), PATIENCE);
  };
  return { answers, stop, reaches };
}

function expectNoneLost(answers, processes) {
  expect(answers.filter(({ status }) => status !== 200)).toEqual([]);
  // Each order was handled once, and logged by the process that answered it.
  for (const { log, pid } of processes) {
    const answered = answers.filter(({ text }) => text === pid);
    expect(log.filter(({ route }) => route === '/orders')).toHaveLength(answered.length);
  }
}

test("behind nginx, the client's address and protocol are known, and its cookie is Secure", async () => {
  const { one, two, first, send } = await deploy();
  const claims = { 'x-forwarded-for': '203.0.113.9', 'x-forwarded-proto': 'http', 'x-request-id': 'chosen' };
  const { text, headers } = await send('GET', '/client', claims);
  expect(text).toBe('https 127.0.0.2');
  expect(headers['set-cookie'][0]).toContain('; Secure');
  expect(headers['x-request-id']).toMatch(/^[\da-f]{32}$/);
  await expect
    .poll(() => [...one.log, ...two.log].filter(({ route }) => route), PATIENCE)
    .toMatchObject([{ ip: '127.0.0.2', status: 200, requestId: headers['x-request-id'] }]);

  expect([(await send('GET', '/health')).status, (await send('GET', '/metrics')).status]).toEqual([404, 404]);
  expect((await fetch(`http://127.0.0.1:${first}/client`)).headers.get('set-cookie')).not.toContain('Secure');
});

test('a restart under load loses no request, where the balancer watches /health and never retries', async () => {
  const { one, two, first, nginx, config, send } = await deploy({ SERVER_SHUTDOWN_DELAY: '4s' }, (text) =>
    text.replace('proxy_pass', 'proxy_next_upstream off; proxy_pass'),
  );
  const { answers, stop, reaches } = load(send);
  await Promise.all([reaches(one), reaches(two)]);
  expect(await one.health()).toBe(200);

  one.child.kill('SIGTERM');
  await expect.poll(one.health, PATIENCE).toBe(503);
  await reaches(one);
  // The free nginx polls nothing, so the test does for it what a balancer would.
  nginx.reload(config.replace(`:${first};`, `:${first} down;`));
  expect(await one.ended).toEqual([0, null]);
  await reaches(two);

  const restarted = await startProcess(first);
  expect(await restarted.health()).toBe(200);
  nginx.reload(config);
  await reaches(restarted);
  await stop();
  await vi.waitFor(() => expectNoneLost(answers, [one, two, restarted]), PATIENCE);
  expect(nginx.errors()).toBe('');
}, 90_000);

test('a restart under load loses no request, where nginx only tries the next process', async () => {
  const { one, two, first, send } = await deploy({ SERVER_SHUTDOWN_DELAY: '1s' }, (text) =>
    text.replaceAll(/(server 127\S+);/g, '$1 fail_timeout=1s;'),
  );
  const { answers, stop, reaches } = load(send);
  await Promise.all([reaches(one), reaches(two)]);
  one.child.kill('SIGTERM');
  expect(await one.ended).toEqual([0, null]);
  const restarted = await startProcess(first);
  await reaches(restarted);
  await stop();
  await vi.waitFor(() => expectNoneLost(answers, [one, two, restarted]), PATIENCE);
}, 90_000);

test('promtool finds nothing wrong with /metrics, before and after requests', async () => {
  const port = await freePort();
  const { management } = await startProcess(port);
  const scrape = async () => {
    const text = await (await fetch(`${management}/metrics`)).text();
    execFileSync('promtool', ['check', 'metrics'], { input: text });
    return text;
  };
  await scrape();
  for (const path of ['/client', '/fail/1', '/none']) await (await fetch(`http://127.0.0.1:${port}${path}`)).text();
  const text = await scrape();
  expect(text).toContain('_count{method="GET",route="/fail/{id:\\\\d+}",status="500"} 1\n');
  expect(text).toMatch(/^mini_method_\w+_bucket\{signature="app.Orders.client",le="\+Inf"\} 1$/m);
  expect(text).toContain('mini_method_errors_total{signature="app.Orders.fail"} 1\n');
});

test("a cluster's workers share the application's port but not the management port, and end on a signal", async () => {
  const { status, stdout } = await node(['cluster.js'], root, { SERVER_PORT: '0', LOGGING_LEVEL: 'silent' });
  const [one, two] = JSON.parse(stdout);
  expect([status, one.url]).toEqual([0, two.url]);
  expect(one.managementUrl).not.toBe(two.managementUrl);
});
