import { setTimeout as sleep } from 'node:timers/promises';
import { stripVTControlCharacters } from 'node:util';
import { describe, expect, it } from 'vitest';
import { boom, failing, Work } from '../../support/aspects.js';
import { start } from '../../support/context.js';
import { attached, command, jsonLines, PATIENCE, useOwnTemporaryFolder, watched } from '../../support/live.js';

useOwnTemporaryFolder();

const ESCAPE = '\u001B';
const ALL = 'within(Work)';
const liveWork = async (beans: any[] = []) =>
  (await start({ beans: [Work, ...beans], properties: { 'aop.live': true } })).getBean(Work);

it.each([
  [['--help'], 0, /watch.*\n.*top.*\n.*logs/],
  [['watch', '--help'], 0, /--slower-than/],
  [['top', '-h'], 0, /BUSY/],
  [['logs', '--help'], 0, /--request/],
  [['watch'], 1, /Name the methods with a pointcut/],
  [['watch', 'a', 'b'], 1, /"b" is one argument too many/],
  [['watch', ALL, '--limit', '0'], 1, /--limit takes a number/],
  [['watch', ALL, '--slower-than', 'slow'], 1, /--slower-than takes a duration.*"slow"/],
  [['top', '--for', '99d'], 1, /--for takes a duration/],
  [['top', '--errors'], 1, /Unknown option.*Usage: mini top/s],
  [['top', 'x'.repeat(20_000)], 1, /too long/],
  [['top'], 1, /No process is live.*aop.live=true/s],
  [['top', '--pid', '1'], 1, /Process 1 is not live/],
])('answers command %#', async (args, status, message) => {
  const ended = await command(args).ended;
  expect(ended.status).toBe(status);
  expect(status === 0 ? ended.stdout : ended.stderr).toMatch(message);
});

it.each([
  ['within(Wrok)', /matches no method: within\(Wrok\)\nDid you mean "Work"\?/],
  ['within(Work', /\^ expected "\)"/],
  ['Work.ech', /matches no method: Work.ech\nThe nearest methods are Work.echo/],
  ['services()', /no pointcut is named "services"/],
])('says what is wrong with %s', async (pointcut, message) => {
  await liveWork();
  expect(await command(['watch', pointcut]).ended).toEqual({
    status: 1,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
});

describe('mini watch', () => {
  it.each([
    ['Work', ['Work.echo', 'Work.clear']],
    ['Work.echo', ['Work.echo']],
    ['clear', ['Work.clear']],
  ])('takes the name %s for a pointcut', async (name, expected) => {
    const work = await liveWork();
    const records = await watched(name, () => [work.echo(), work.clear([])]);
    expect(records.map(({ signature }) => signature)).toEqual(expected);
  });

  it('ends by itself at the limit, and when the time is up', async () => {
    const work = await liveWork();
    const watch = await attached(['watch', ALL, '--json', '--limit', '2']);
    for (const value of [1, 2, 3]) work.echo(value);
    const { stdout, stderr } = await watch.ended;
    expect(jsonLines(stdout).flatMap(({ result }) => result ?? [])).toEqual([1, 2]);
    expect(stderr).toContain('Saw 2 calls. That is the limit');
    expect((await command(['watch', ALL, '--for', '50ms']).ended).stderr).toContain('The time is up');
  });

  it.each([
    [['--errors'], [true]],
    [
      ['--slower-than', '200ms'],
      [true, false],
    ],
    [
      ['--errors', '--slower-than', '200ms'],
      [true, false],
    ],
  ])('passes over fast calls with %j', async (flags, failed) => {
    const work = await liveWork();
    const calls = async () => [
      work.echo(1),
      await work.run(failing()).catch(() => {}),
      await work.run(() => sleep(220)),
    ];
    expect((await watched(ALL, calls, flags)).map(({ err }) => err?.message === boom.message)).toEqual(failed);
  });

  it('shows the arguments of a call that has no line for its start', async () => {
    const work = await liveWork();
    const watch = await attached(['watch', ALL, '--slower-than', '0', '--limit', '1']);
    work.login('ada', 'hunter2');
    expect((await watch.ended).stdout).toMatch(
      /INFO {2}← Work.login\("ada", "\*\*\*"\) {"user":"ada",.*} \([\d.]+ ms\)\n$/,
    );
  });

  it.each([[[]], [['--json']]])("lets none of the application's control characters through, with %j", async (flags) => {
    const work = await liveWork();
    const watch = await attached(['watch', ALL, '--limit', '2', ...flags]);
    const text = `${ESCAPE}[2J\u009B1m\u0007\r\u007F\u202E`;
    work.echo({ [text]: text });
    await work.run(failing(new Error(text))).catch(() => {});
    const { stdout } = await watch.ended;
    expect(stdout).toContain('[2J');
    expect(stdout.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202E]/u);
    if (flags.length > 0) expect(jsonLines(stdout)[1].result).toEqual({ [text]: text });
  });

  it.each([
    [{}, true],
    [{ NO_COLOR: '1' }, false],
  ])('keeps each call to a line of the terminal, and with %j has colour: %s', async (env, hasColor) => {
    const work = await liveWork();
    const watch = await attached(['watch', ALL, '--limit', '1'], { terminal: { columns: 70 }, env });
    work.echo('tea '.repeat(50));
    const { stdout, stderr } = await watch.ended;
    const lines = stripVTControlCharacters(stdout).trimEnd().split('\n');
    expect([lines.map(({ length }) => length), stdout.includes(ESCAPE)]).toEqual([[70, 70], hasColor]);
    expect(stderr).toContain('Long values are cut');
  });
});

describe('mini top', () => {
  it('prints one table at its end where the output is no terminal', async () => {
    const work = await liveWork();
    const top = await attached(['top']);
    await work.run(() => sleep(20).then(() => work.echo()));
    const { status, stdout } = await top.stop();
    const [title, headings, first, second, rest] = stdout.split('\n');
    expect([status, rest]).toEqual([0, '']);
    expect(title).toMatch(/^2 methods, 2 calls in \d+ s$/);
    expect(headings!.trim().split(/ +/)).toEqual(['OWN', 'BUSY', 'CALLS', 'TOTAL', 'ERRORS', 'OWN/CALL', 'METHOD']);
    expect([first!.indexOf('Work.'), second!.indexOf('Work.')]).toEqual(Array(2).fill(headings!.indexOf('METHOD')));
  });

  it('redraws a table that fits a small terminal', async () => {
    class AClassWithAVeryLongNameThatCannotFitTheTerminal {
      // It takes the most time, so that its name is among those shown.
      run() {
        return sleep(300);
      }
    }
    const context = await start({
      beans: [Work, AClassWithAVeryLongNameThatCannotFitTheTerminal],
      properties: { 'aop.live': true },
    });
    const top = await attached(['top'], { terminal: { columns: 50, rows: 6 } });
    await context.getBean(Work).run(() => sleep(20).then(() => context.getBean(Work).echo()));
    await context.getBean(AClassWithAVeryLongNameThatCannotFitTheTerminal).run();
    await expect.poll(() => top.output.stdout, PATIENCE).toContain('2 of 3 methods');
    const frames = (await top.stop()).stdout.split(`${ESCAPE}[4A${ESCAPE}[J`);
    const lines = stripVTControlCharacters(frames.at(-1)!).trimEnd().split('\n');
    expect([frames.length > 1, lines.length, lines.filter(({ length }) => length > 50)]).toEqual([true, 4, []]);
    expect(lines[1]).toMatch(/OWN +BUSY +METHOD$/);
  });

  it('says which calls are still open, and which methods it cannot time', async () => {
    const work = await liveWork();
    const top = await attached(['top']);
    void work.run(() => new Promise(() => {}));
    work.echo({ lift() {}, subscribe() {} });
    const { stdout, stderr } = await top.stop();
    expect(stdout).toMatch(/^2 methods, 1 call in \d+ s, 1 still open\n/);
    expect(stderr).toContain('takes its time in its caller: Work.echo.');
  });

  it('says so when no method was called', async () => {
    await liveWork();
    expect(await command(['top', '--for', '20ms', '--json']).ended).toMatchObject({
      stdout: '[]\n',
      stderr: expect.stringContaining('No method was called'),
    });
  });
});
