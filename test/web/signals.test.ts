import { WebApplication } from '@mini/web';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { writeFiles } from '../support/disk.js';
import { LOOPBACK } from './server.js';

/** Runs an application that a timer keeps alive. `setUp` may change `beans` and `properties`; `then` sees `app`. */
async function startProcess(setUp: string, then = '', awaited = 'started') {
  const root = writeFiles({
    'main.mjs': `import { Logger, PostConstruct } from '@mini/core';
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
  await printed(awaited);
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

describe('a signal during start-up', () => {
  /** A lock, then a migration whose init hook runs `body`, and then a bean that must not start. */
  const migrating = (body, more = '') =>
    startProcess(
      `onClose('lock', async () => console.log('lock released'));
      class Migration {
        async run() { console.log('migrating'); ${body}; console.log('migrated'); }
        [Symbol.dispose]() { console.log('migration closed'); }
      }
      PostConstruct()(Migration.prototype, 'run');
      beans.push({ class: Migration, inject: ['lock'] });
      beans.push({ provide: 'last', inject: ['migration'], factory: () => console.log('last built') ?? {} });
      ${more}`,
      '',
      'migrating',
    );
  const SIGNAL = "process.kill(process.pid, 'SIGTERM')";
  const SIGNAL_AND_WAIT = `${SIGNAL}; await new Promise((resolve) => setTimeout(resolve, 100))`;

  it('lets the hook end, closes what has started, and starts nothing more', async () => {
    const { ended, output } = await migrating(SIGNAL_AND_WAIT);
    expect(await ended).toEqual([null, 'SIGTERM']);
    expect(output()).toMatch(/migrated\nmigration closed\nlock released\n/);
    expect(output()).not.toMatch(/last built|Listening|StartupError/);
  });

  it('keeps the port closed where start-up never waits', async () => {
    const { ended, output } = await migrating(SIGNAL);
    expect(await ended).toEqual([null, 'SIGTERM']);
    expect(output()).toContain('lock released');
    expect(output()).not.toContain('Listening');
  });

  it('makes run reject where the application listens for it too', async () => {
    const { ended, output } = await migrating(SIGNAL_AND_WAIT, "process.once('SIGTERM', () => {});");
    expect(await ended).toEqual([1, null]);
    expect(output()).toContain('lock released');
    expect(output()).toContain('START_INTERRUPTED');
  });

  it('does not hide a hook that then fails', async () => {
    const { ended, output } = await migrating(`${SIGNAL_AND_WAIT}; throw new Error('no such table')`);
    expect(await ended).toEqual([1, null]);
    expect(output()).toMatch(/BEAN_FAILED[^]*no such table/);
  });

  it('ends a hook that hangs when it comes a second time', async () => {
    const { child, ended, printed } = await migrating(`${SIGNAL}; await new Promise(() => {})`);
    await printed('A second signal');
    child.kill('SIGINT');
    expect(await ended).toEqual([null, 'SIGINT']);
  });

  it('is left to the system with server.shutdown-hook=false', async () => {
    const { ended, output } = await migrating(SIGNAL_AND_WAIT, "properties['server.shutdown-hook'] = false;");
    expect(await ended).toEqual([null, 'SIGTERM']);
    expect(output()).not.toMatch(/migrated|lock released/);
  });
});

it('stops listening for signals after a start that failed', async () => {
  const before = process.listenerCount('SIGTERM');
  const beans = [{ provide: 'db', factory: () => Promise.reject(new Error('down')) }];
  await expect(WebApplication.run({ beans, properties: LOOPBACK })).rejects.toThrow('down');
  expect(process.listenerCount('SIGTERM')).toBe(before);
});
