import { chmodSync, chownSync, existsSync, mkdirSync, readdirSync, statSync, symlinkSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { recordingLogger, start } from '../../support/context.js';
import { node, writeFiles } from '../../support/disk.js';
import {
  attached,
  command,
  jsonLines,
  OBEY,
  PATIENCE,
  socketFolder,
  startApplication,
  useOwnTemporaryFolder,
} from '../../support/live.js';

useOwnTemporaryFolder();

const root = writeFiles({
  'main.js': `
    import { ApplicationContext } from '@mini/core';
    import { executionAsyncId } from 'node:async_hooks';
    import { existsSync } from 'node:fs';
    import { setImmediate as nextTurn } from 'node:timers/promises';
    const pause = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
    class Stock {
      async take(item) { return this.count(item); }
      count(item) { return item.length; }
      keep(_list) { setTimeout(() => {}, 1e6); }
    }
    const { take, count } = Stock.prototype;
    const stock = (await ApplicationContext.create({ beans: [Stock] })).getBean(Stock);
    const steps = {
      take: () => stock.take('tea'),
      async flood() {
        for (let call = 0; call < 20_000; call++) {
          await stock.take('tea '.repeat(100) + call);
          if (call % 100 === 0) await nextTurn();
        }
      },
      async heap() { await nextTurn(); gc(); return process.memoryUsage().heapUsed; },
      async isUntouched() {
        await null;
        // A promise has an id only while some hook follows promises.
        return executionAsyncId() === 0 && stock.take === take && stock.count === count;
      },
      block() { setImmediate(() => { while (!existsSync(process.env.TMPDIR + '/release')) pause(); }); },
      async hoard() { for (let call = 0; call < 100; call++) stock.keep(Array(100_000).fill(call)); },
      exit: () => process.exit(),
    };
    if (process.send) { ${OBEY} }`,
});
const LIVE = { AOP_LIVE: 'true' };
const WATCH = ['watch', 'within(Stock)', '--json', '--limit', '1000000'];
const MEGABYTE = 1024 * 1024;

async function startStock() {
  const application = await startApplication(process.execPath, ['--expose-gc', 'main.js'], root, LIVE);
  const { ask, output } = application;
  await ask('flood');
  const heap = await ask('heap');
  const growth = async () => (await ask('heap')) - heap;
  async function expectUnharmed() {
    await expect.poll(() => ask('isUntouched'), PATIENCE).toBe(true);
    await ask('flood');
    expect([await ask('take'), output]).toEqual([3, { stdout: '', stderr: '' }]);
    expect(await growth()).toBeLessThan(1.5 * MEGABYTE);
  }
  return { ...application, growth, expectUnharmed };
}

it.each([[WATCH], [['top']]])('is unharmed by %j that is killed', async (args) => {
  const { ask, expectUnharmed } = await startStock();
  const { child } = await attached(args);
  expect(await ask('isUntouched')).toBe(false);
  await ask('flood');
  child.kill('SIGKILL');
  await expectUnharmed();
});

it('drops and counts the records for a watcher that stops reading', async () => {
  const { ask, growth, expectUnharmed } = await startStock();
  const watch = await attached(WATCH);
  watch.child.kill('SIGSTOP');
  await ask('flood');
  expect(await growth()).toBeLessThan(4 * MEGABYTE);
  watch.child.kill('SIGCONT');
  const { stdout, stderr } = await watch.stop();
  const counts = [...stderr.replaceAll(',', '').matchAll(/Dropped the records of (\d+) call/g)];
  const dropped = counts.reduce((sum, [, count]) => sum + Number(count), 0);
  expect(dropped).toBeGreaterThan(30_000);
  expect(jsonLines(stdout).filter(({ phase }) => phase === 'end').length + dropped).toBe(40_000);
  await expectUnharmed();
});

it('puts the methods back when the time is up, even if the watcher is stopped', async () => {
  const { expectUnharmed } = await startStock();
  (await attached([...WATCH, '--for', '1s'])).child.kill('SIGSTOP');
  await expectUnharmed();
});

it('serves several commands at once, whichever ends first', async () => {
  const { ask, expectUnharmed } = await startStock();
  const [first, top, last] = [await attached(WATCH), await attached(['top', '--json']), await attached(WATCH)];
  await ask('take');
  expect(jsonLines((await first.stop()).stdout)).toHaveLength(4);
  await ask('take');
  expect(JSON.parse((await top.stop()).stdout)).toMatchObject([{ count: 2 }, { count: 2 }]);
  await ask('take');
  expect(jsonLines((await last.stop()).stdout)).toHaveLength(12);
  await expectUnharmed();
});

it('refuses malformed and oversized requests, and keeps nothing of many sessions', async () => {
  const { socket, expectUnharmed } = await startStock();
  async function send(text: string) {
    const client = connect(socket).end(text);
    let answer = '';
    // The process may cut the connection while a flood is still being sent.
    client.on('data', (chunk) => (answer += chunk)).on('error', () => {});
    await new Promise((resolve) => client.on('close', resolve));
    return jsonLines(answer).map(({ type }) => type);
  }
  const request = (fields) =>
    `${JSON.stringify({ command: 'top', pointcut: 'within(Stock)', forMs: 1000, ...fields })}\n`;
  const wrong = [{ command: 'eval' }, { pointcut: 7 }, { pointcut: '('.repeat(9000) }, { forMs: 1e99 }, { limit: '1' }];
  for (const text of ['no JSON\n', 'null\n', '\u0000\n', 'x'.repeat(20_000), ...wrong.map(request)])
    expect(await send(text)).toEqual(['hello', 'refused']);
  expect(await send('x'.repeat(50 * MEGABYTE))).not.toContain('attached');
  expect(await send('{"command":')).toEqual(['hello']);
  for (let session = 0; session < 500; session++)
    expect(await send(request({ command: session % 2 ? 'top' : 'watch' }))).toContain('ended');
  await expectUnharmed();
});

it('leaves no argument with the timers that watched calls have started', async () => {
  const { ask, expectUnharmed } = await startStock();
  const watch = await attached(WATCH);
  await ask('hoard');
  await watch.stop();
  await expectUnharmed();
});

it('gives up on a process whose thread is blocked, before or after it has attached', async () => {
  const { ask, expectUnharmed } = await startStock();
  const early = await attached([...WATCH, '--for', '3s']);
  await ask('block');
  expect(await command(WATCH).ended).toMatchObject({ status: 1, stderr: expect.stringContaining('does not answer') });
  expect((await early.ended).stderr).toContain('has stopped answering');
  mkdirSync(join(process.env.TMPDIR!, 'release'));
  await expectUnharmed();
});

describe('the socket', () => {
  it('is in a folder that only the user can enter, and goes when the process exits', async () => {
    const { child, ended, socket } = await startStock();
    expect([statSync(socketFolder()).mode & 0o777, existsSync(socket)]).toEqual([0o700, true]);
    const top = await attached(['top']);
    child.send('exit');
    expect([(await top.ended).status, (await ended).status]).toEqual([0, 0]);
    expect(readdirSync(socketFolder())).toEqual([]);
  });

  it('does not keep the process alive', async () => {
    expect(await node(['main.js'], root, LIVE)).toEqual({ status: 0, stdout: '', stderr: '' });
    expect(readdirSync(socketFolder())).toEqual([]);
  });

  it('of a killed process is passed over and removed, and the live processes are listed', async () => {
    const [killed, first, second] = [await startStock(), await startStock(), await startStock()];
    const watch = await attached([...WATCH, '--pid', String(killed.child.pid)]);
    killed.child.kill('SIGKILL');
    expect((await watch.ended).stderr).toContain('has gone');
    await killed.ended;
    const { status, stderr } = await command(['top']).ended;
    expect([status, existsSync(killed.socket)]).toEqual([1, false]);
    expect(stderr).toContain('2 processes are live. Choose one with --pid.');
    for (const { child } of [first, second]) expect(stderr).toContain(`${child.pid}  ${join(root, 'main.js')}`);
  });

  async function warningsOfStart() {
    const { records, bean } = recordingLogger('warn');
    await start({ beans: [bean], properties: { 'aop.live': true } });
    return records.filter(({ code }) => code === 'LISTEN_FAILED').map(({ msg }) => msg);
  }

  const unsafeFolders: [string, (folder: string) => void][] = [
    ['is open to other users', (folder) => (mkdirSync(folder), chmodSync(folder, 0o777))],
    ['is a link', (folder) => (mkdirSync(`${folder}-real`, 0o700), symlinkSync(`${folder}-real`, folder))],
  ];
  // Only root can give a folder away.
  if (process.getuid!() === 0)
    unsafeFolders.push(['belongs to another user', (folder) => (mkdirSync(folder, 0o700), chownSync(folder, 1, 1))]);

  it.each(unsafeFolders)('is not opened, or looked for, in a folder that %s', async (fault, prepare) => {
    prepare(socketFolder());
    expect(await warningsOfStart()).toEqual([expect.stringContaining(`${socketFolder()} ${fault}`)]);
    expect(readdirSync(socketFolder())).toEqual([]);
    expect(await command(['top']).ended).toMatchObject({ status: 1, stderr: expect.stringContaining(fault) });
  });

  it('is not opened under a path that Node would cut', async () => {
    vi.stubEnv('TMPDIR', join(process.env.TMPDIR!, 'x'.repeat(100)));
    expect(await warningsOfStart()).toEqual([expect.stringMatching(/too long a path.*Set TMPDIR/)]);
  });

  it('is not opened on Windows', async () => {
    const platform = vi.spyOn(process, 'platform', 'get').mockReturnValue('win32');
    const warnings = await warningsOfStart().finally(() => platform.mockRestore());
    expect([warnings, existsSync(socketFolder())]).toEqual([[expect.stringContaining('Windows')], false]);
  });
});
