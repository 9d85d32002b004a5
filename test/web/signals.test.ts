import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { writeFiles } from '../support/disk.js';
import { LOOPBACK } from './server.js';

/** Runs an application that a timer keeps alive. `setUp` may change `beans` and `properties`; `then` sees `app`. */
async function startProcess(setUp: string, then = '') {
  const root = writeFiles({
    'main.mjs': `import { Logger } from '@mini/core';
      import { WebApplication } from '@mini/web';
      import { destination, pino } from 'pino';
      const beans = [];
      const properties = ${JSON.stringify(LOOPBACK)};
      const onClose = (name, hook) => beans.push({ provide: name, factory: () => ({ [Symbol.asyncDispose]: hook }) });
      setInterval(() => {}, 1000);
      ${setUp}
      const app = await WebApplication.run({ beans, properties });
      ${then}
      console.log('started');`,
  });
  const child = spawn(process.execPath, ['main.mjs'], { cwd: root });
  onTestFinished(() => void child.kill('SIGKILL'));
  const ended = once(child, 'close');
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  const printed = (text: string) => vi.waitFor(() => expect(output).toContain(text), 20_000);
  await printed('started');
  return { child, ended, printed, output: () => output, read: (file) => readFileSync(join(root, file), 'utf8') };
}

it.each([
  ['', ''],
  [', though the application listens too', "process.on('SIGTERM', () => {}).on('unhandledRejection', () => {});"],
])('ends with status 1 when a bean never closes%s', async (_, listeners) => {
  const { child, ended, output } = await startProcess(`${listeners}
    properties['context.close-timeout'] = '50ms';
    onClose('cache', async () => console.log('cache closed'));
    onClose('stuckPool', () => new Promise(() => {}));`);
  child.kill('SIGTERM');
  expect(await ended).toEqual([1, null]);
  expect(output()).toContain('cache closed');
  expect(output()).toContain('stuckPool');
});

it('lets a buffered logger write what it holds, even what came after closing', async () => {
  const { child, ended, read } = await startProcess(
    `const own = pino(destination({ dest: 'app.log', sync: false, minLength: 4096 }));
    beans.push({ provide: Logger, value: own });
    onClose('pool', async () => void setTimeout(() => own.info('late'), 100));`,
    "own.info('order paid');",
  );
  child.kill('SIGTERM');
  expect(await ended).toEqual([null, 'SIGTERM']);
  expect(read('app.log')).toMatch(/order paid[^]*late/);
});

it('ends at once on a second signal', async () => {
  const { child, ended, printed } = await startProcess("properties['server.shutdown-delay'] = '1h';");
  child.kill('SIGTERM');
  await printed('server.shutdown-delay');
  child.kill('SIGINT');
  expect(await ended).toEqual([null, 'SIGINT']);
});

it('finishes a close() that was under way when the signal came', async () => {
  const { child, ended, output } = await startProcess(
    `onClose('pool', async () => {
      process.kill(process.pid, 'SIGTERM');
      await new Promise((resolve) => setTimeout(resolve, 200));
      console.log('pool closed');
    });`,
    "process.once('SIGUSR2', app.close);",
  );
  child.kill('SIGUSR2');
  expect(await ended).toEqual([null, 'SIGTERM']);
  expect(output()).toContain('pool closed');
});

it('keeps listening while it closes, so that a library which ends a process nobody listens in holds back', async () => {
  const { child, printed } = await startProcess(
    "onClose('pool', () => new Promise((resolve) => setImmediate(() => resolve(console.log('pool closed')))));",
    "process.on('SIGTERM', () => process.listenerCount('SIGTERM') === 1 && process.exit(9));",
  );
  child.kill('SIGTERM');
  await printed('pool closed');
  expect(child.exitCode).toBe(null);
});
