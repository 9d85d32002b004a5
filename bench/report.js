import { readFileSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';

const DOCS = join(import.meta.dirname, '../docs');

const amount = (figure, unit) => `${Number(figure.toPrecision(3)).toLocaleString('en')} ${unit}`;

export function table(rows) {
  const lines = rows.map(({ work, unit, ours, peer, peerFigure, ratio, quartiles, target, met }) => [
    work,
    amount(ours, unit),
    `${peer}: ${amount(peerFigure, unit)}`,
    ratio.toFixed(2),
    quartiles?.map((each) => each.toFixed(2)).join('–') ?? '',
    target ? `${target}${met ? '' : ', **missed**'}` : '',
  ]);
  const head = ['work', 'mini', 'compared with', 'ratio', 'quartiles', 'target'];
  const widths = head.map((title, column) => Math.max(title.length, ...lines.map((line) => line[column].length)));
  const format = (cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`;
  const machine = `${cpus().length} cores of an ${cpus()[0].model.trim()}, ${process.platform}, Node ${process.versions.node}`;
  return (
    [head, widths.map((width) => '-'.repeat(width)), ...lines].map(format).join('\n') + `\n\nMeasured on ${machine}.`
  );
}

/** Bars of our time as a share of the peer's, for the rows that have another library as their peer. */
function chart(rows) {
  const bars = rows.filter(({ peer, target }) => target && /^[A-Z]|^tsyringe/.test(peer));
  const share = ({ ratio, unit }) => (unit === 'req/s' ? 1 / ratio : ratio);
  const [left, step, top] = [400, 24, 40];
  const scale = 300 / Math.max(1, ...bars.map(share));
  const height = top + bars.length * step + 10;
  const shapes = bars.map((row, index) => {
    const [y, width] = [top + index * step, Math.round(share(row) * scale)];
    return `<text x="${left - 8}" y="${y + 13}" text-anchor="end">${row.work} / ${row.peer.split(',')[0]}</text>
<rect x="${left}" y="${y}" width="${width}" height="17" fill="${share(row) <= 1 ? '#2b7a78' : '#c8643c'}"/>
<text x="${left + 310}" y="${y + 13}">${share(row).toFixed(2)}</text>`;
  });
  const even = Math.round(left + scale);
  return `<svg xmlns="http://www.w3.org/2000/svg" width="760" height="${height}" font-family="sans-serif" font-size="13">
<rect width="100%" height="100%" fill="#fff"/>
<text x="380" y="20" text-anchor="middle" font-weight="bold">Time taken, where the peer takes 1 (shorter is faster)</text>
${shapes.join('\n')}
<path d="M${even} ${top - 6}V${height - 8}" stroke="#222" stroke-dasharray="3"/>
</svg>
`;
}

export function publish(rows) {
  const page = join(DOCS, 'performance.md');
  const text = readFileSync(page, 'utf8').replace(/^\| work .*?^Measured on [^\n]*/ms, () => table(rows));
  writeFileSync(page, text);
  writeFileSync(join(DOCS, 'performance.svg'), chart(rows));
}
