import { readFileSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';

const PAGE = join(import.meta.dirname, '../docs/performance.md');

const amount = (figure, unit) => `${Number(figure.toPrecision(3)).toLocaleString('en')} ${unit}`;

export function table(rows) {
  const lines = rows.map(({ work, unit, ours, peer, peerFigure, ratio, quartiles: [low, high] }) => [
    work,
    amount(ours, unit),
    `${peer}: ${amount(peerFigure, unit)}`,
    ratio.toFixed(2),
    low === high ? '' : `${low.toFixed(2)}–${high.toFixed(2)}`,
  ]);
  const head = ['work', 'mini', 'compared with', 'ratio', 'quartiles'];
  const widths = head.map((title, column) => Math.max(title.length, ...lines.map((line) => line[column].length)));
  const format = (cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`;
  const machine = `${cpus().length} cores of an ${cpus()[0].model.trim()}, ${process.platform}, Node ${process.versions.node}`;
  return (
    [head, widths.map((width) => '-'.repeat(width)), ...lines].map(format).join('\n') + `\n\nMeasured on ${machine}.`
  );
}

/** Rewrites the table that follows the page's comment for this part and this major version of Node. */
export function publish(part, rows) {
  const mark = `<!-- ${part}, Node ${process.versions.node.split('.')[0]} -->`;
  const [before, after] = readFileSync(PAGE, 'utf8').split(mark);
  if (after === undefined) throw new Error(`docs/performance.md has no table marked ${mark}.`);
  writeFileSync(PAGE, before + mark + after.replace(/^.*?Measured on [^\n]*/s, () => `\n\n${table(rows)}`));
}
