import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { median } from './cases/workload.js';

const ROUNDS = 11;

/** The machine's speed drifts, so each round gives a ratio of its own. The quartiles show how far those agree. */
export function summarise(ours, theirs) {
  const ratios = ours.map((figure, round) => figure / theirs[round]).toSorted((a, b) => a - b);
  const quartiles = [ratios[ratios.length >> 2], ratios.at(-1 - (ratios.length >> 2))];
  return { ours: median(ours), peerFigure: median(theirs), ratio: median(ratios), quartiles };
}

/** Runs a case, such as `calls inline before`, in a process of its own, and gives the figure that it prints. */
function runCase(command) {
  const [script, ...args] = command.split(' ');
  // Nest overflows the default stack on a module of 10,000 providers.
  const flags = ['--expose-gc', ...(args[0] === 'nest' ? ['--stack-size=7000'] : [])];
  return Number(
    execFileSync(process.execPath, [...flags, join(import.meta.dirname, 'cases', `${script}.js`), ...args]),
  );
}

/** Each round runs every case once. */
export function compare(rows) {
  const figures = new Map(rows.flatMap(({ ours, theirs }) => [ours, theirs]).map((command) => [command, []]));
  for (let round = 0; round < ROUNDS; round++) {
    console.error(`round ${round + 1} of ${ROUNDS}`);
    for (const [command, results] of round % 2 === 0 ? figures : [...figures].reverse()) results.push(runCase(command));
  }
  return rows.map(({ ours, theirs, ...row }) => ({ ...row, ...summarise(figures.get(ours), figures.get(theirs)) }));
}
