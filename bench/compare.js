import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { median } from './cases/workload.js';

const ROUNDS = 7;

/** Runs a case, such as `calls inline before`, in a process of its own, and gives the figure that it prints. */
function runCase(command) {
  const [script, ...args] = command.split(' ');
  // Nest overflows the default stack on a module of 10,000 providers.
  const flags = ['--expose-gc', ...(args[0] === 'nest' ? ['--stack-size=7000'] : [])];
  return Number(
    execFileSync(process.execPath, [...flags, join(import.meta.dirname, 'cases', `${script}.js`), ...args]),
  );
}

/** Each round runs every case once. A ratio is the median of the rounds' own, since the machine's speed drifts. */
export function compare(rows) {
  const figures = new Map(rows.flatMap(({ ours, theirs }) => [ours, theirs]).map((command) => [command, []]));
  for (let round = 0; round < ROUNDS; round++) {
    console.error(`round ${round + 1} of ${ROUNDS}`);
    for (const [command, results] of round % 2 === 0 ? figures : [...figures].reverse()) results.push(runCase(command));
  }
  return rows.map(({ work, unit, ours, peer, theirs, atMost }) => {
    const ratio = median(figures.get(ours).map((figure, round) => figure / figures.get(theirs)[round]));
    const medians = { ours: median(figures.get(ours)), peerFigure: median(figures.get(theirs)) };
    return { work, unit, peer, ...medians, ratio, target: atMost && `≤ ${atMost}`, met: atMost && ratio <= atMost };
  });
}
