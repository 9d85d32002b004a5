import fc from 'fast-check';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { writeFiles } from '../support/disk.js';
import { command } from '../support/live.js';

const UUID = '6b32994b-5c0e-4a7d-9f43-0d1c2b7e8a15';
const record = (fields) => JSON.stringify({ level: 30, time: 36_902_000, pid: 1, hostname: 'here', ...fields });
const call = { signature: 'shop.Stock.take', msg: 'shop.Stock.take', args: ['thé'], depth: 0, requestId: UUID };
const LOG = [
  '> npm start',
  record({ ...call, phase: 'start' }),
  '',
  '{"torn',
  record({ msg: 'one\u2028line', level: 40, time: '1970-01-01T10:15:02Z', requestId: 'gateway-00000042' }),
  '{"not":"a record"}',
  record({ ...call, phase: 'end', result: 3, durationMs: 0.14 }),
].join('\n');
const PRETTY = [
  '> npm start',
  '10:15:02 INFO  6b32994b → Stock.take("thé")',
  '',
  '{"torn',
  '10:15:02 WARN  one\u2028line requestId="gateway-00000042"',
  '{"not":"a record"}',
  '10:15:02 INFO  6b32994b ← Stock.take 3 (0.1 ms)',
];

function logs(content: string | Buffer, args: string[] = [], options = {}) {
  const file = join(writeFiles({ 'app.log': content }), 'app.log');
  return command(['logs', file, ...args], { env: { TZ: 'UTC' }, ...options }).ended;
}

it.each([
  ['as it is written', `${LOG}\n`],
  ['without its last line break', LOG],
  ['with a byte order mark and Windows line ends', `\uFEFF${LOG.replaceAll('\n', '\r\n')}\r\n`],
  ["with another logger's colours", LOG.replace('npm', '\u001B[1;32mnpm\u001B[39m')],
  ['in UTF-16', Buffer.from(`\uFEFF${LOG}\r\n`, 'utf16le')],
])('prints a log %s, with each line that is no record in its place', async (_, content) => {
  expect(await logs(content)).toEqual({ status: 0, stdout: `${PRETTY.join('\n')}\n`, stderr: '' });
});

it('prints each record of a pipe as it comes, even one that arrives in parts', async () => {
  const { child, output, ended } = command(['logs']);
  const bytes = Buffer.from(`first\n${record({ msg: 'thé' })}\n`);
  child.stdin.write(bytes.subarray(0, -4));
  await expect.poll(() => output.stdout, { timeout: 20_000 }).toBe('first\n');
  child.stdin.end(bytes.subarray(-4));
  expect((await ended).stdout).toMatch(/^first\n.* INFO {2}thé\n$/);
});

it.each([
  ['6b32994b', [1, 6]],
  [UUID, [1, 6]],
  ['00000042', [4]],
])('keeps only the request %s', async (id, lines) => {
  expect((await logs(LOG, ['--request', id])).stdout).toBe(lines.map((line) => `${PRETTY[line]}\n`).join(''));
});

it.each([
  [LOG, ['--request', 'ffff'], 'No record has a requestId'],
  ['', ['missing.log'], 'missing.log cannot be read'],
  [gzipSync(LOG), [], 'zcat'],
])('explains what it cannot do: %#', async (content, args, message) => {
  expect(await logs(content, args)).toEqual({ status: 1, stdout: '', stderr: expect.stringContaining(message) });
});

it('ends quietly when its reader does', async () => {
  const { child, ended } = command(['logs', join(writeFiles({ 'app.log': `${LOG}\n`.repeat(20_000) }), 'app.log')]);
  child.stdout.once('data', () => child.stdout.destroy());
  expect(await ended).toMatchObject({ status: 0, stderr: '' });
});

it("fits a report's table to the terminal, in colour", async () => {
  const timing = {
    signature: 'shop.Stock.take',
    count: 1200,
    errors: 0,
    total: 1500,
    max: 9,
    p50: 0.5,
    p95: 12,
    p99: 125,
  };
  const { stdout } = await logs(record({ msg: 'Timings', timings: [timing] }), [], { terminal: { columns: 60 } });
  expect(stdout).toContain('\u001B[1m');
  expect(stripVTControlCharacters(stdout).split('\n').slice(1)).toEqual([
    '    CALLS  ERRORS   TOTAL      P50      P95  METHOD',
    '    1,200       0  1.50 s  0.50 ms  12.0 ms  shop.Stock.take',
    '',
  ]);
});

it('loses no line and prints no control character, whatever the records hold', async () => {
  const text = fc.string({
    unit: fc.constantFrom('a', '.', ' at ', '\u001B', '\u009B', '\u0007', '\r', '\n', '\u202E', '"'),
  });
  const value = fc.oneof(text, fc.jsonValue(), fc.constantFrom('start', 'end', 0, 1));
  const err = fc.record({
    type: value,
    name: value,
    message: text,
    code: value,
    stack: text,
    cause: value,
    errors: value,
  });
  const figures = { count: 1, errors: 1, total: 1, max: 1, p50: 1, p95: 1, p99: 1 };
  const timings = text.map((signature) => [{ signature, ...figures }]);
  const names = ['level', 'msg', 'signature', 'args', 'result', 'depth', 'phase', 'requestId', 'durationMs', '\u001B'];
  const known = { ...Object.fromEntries(names.map((name) => [name, value])), err: fc.oneof(err, value), timings };
  const lines = fc.sample(fc.record(known, { requiredKeys: [] }).map(record), { seed: 1, numRuns: 2000 });
  const deep = record({}).replace('}', `,"deep":${'['.repeat(20_000)}${']'.repeat(20_000)}}`);
  const all = [record({ ...call, phase: 'start' }), ...lines, deep, 'text \u001B[2J\r\u009B'];

  const { status, stdout } = await logs(all.join('\n'));
  expect([status, stdout.split('\n').filter((line) => /^\S/.test(line)).length]).toEqual([0, all.length]);
  expect(stdout).not.toMatch(/[^\P{Cc}\n\t]|\u202E/u);
});
