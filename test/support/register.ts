import { expect } from 'vitest';
import { run } from './disk.js';

export const REGISTER = ['--import', '@mini/aop/register'];

/** The running Node, and Node 24 where NODE_24 gives its path. The two hook modules in different ways. */
export const NODES = [
  [process.version, process.execPath],
  ...(process.env.NODE_24 ? [['24', process.env.NODE_24]] : []),
];

export const logging = (pointcut = 'execution(* shop..*(..))') =>
  `aspect.log.pointcut=${pointcut}\naspect.log.use=logging\n`;

/** Runs a program, and sorts its output into the calls that were logged, the warnings, and what it printed itself. */
export async function observe(command, args, cwd, env = {}) {
  const { status, stdout, stderr } = await run(command, args, cwd, env);
  const lines = stdout.split('\n').filter(Boolean);
  const isRecord = (line) => line.startsWith('{"level"');
  const records = lines.filter(isRecord).map((line) => JSON.parse(line));
  return {
    status,
    stderr,
    records,
    calls: records.filter(({ signature }) => signature).map(({ signature }) => signature),
    warnings: records.filter(({ code }) => code).map(({ code, msg }) => `${code} ${msg}`),
    printed: lines.filter((line) => !isRecord(line)),
  };
}

/** Runs an application with and without the flag, checks that it prints the same, and gives the outcome with it. */
export async function compare(node, root, entry = 'main.js', flags: string[] = []) {
  const plain = await observe(node, [...flags, entry], root);
  const advised = await observe(node, [...flags, ...REGISTER, entry], root);
  expect(plain).toMatchObject({ status: 0, calls: [] });
  expect(advised).toMatchObject({ status: 0, stderr: plain.stderr, printed: plain.printed, warnings: [] });
  return advised;
}
