import { writeFileSync } from 'node:fs';
import { join } from 'node:path';

const STYLES = {
  1: 'font-weight="bold"',
  2: 'fill="#8b949e"',
  31: 'fill="#ff7b72"',
  32: 'fill="#7ee787"',
  33: 'fill="#e3b341"',
  34: 'fill="#79c0ff"',
  35: 'fill="#d2a8ff"',
  36: 'fill="#76e3ea"',
};
const COLOR = new RegExp(`${String.fromCharCode(27)}\\[(\\d+)m`, 'g');

/** Draws a terminal's coloured output into an SVG file in this folder. */
export function drawTerminal(name, output) {
  const rows = output.trimEnd().split('\n');
  const width = 32 + Math.ceil(8.5 * Math.max(...rows.map((row) => row.replace(COLOR, '').length)));
  const texts = rows.map((row, index) => {
    const escaped = row.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
    const spans = escaped.replace(COLOR, (_, code) => (code === '0' ? '</tspan>' : `<tspan ${STYLES[code]}>`));
    return `<text x="16" y="${30 + index * 22}" xml:space="preserve">${spans}</text>`;
  });
  writeFileSync(
    join(import.meta.dirname, name),
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${28 + rows.length * 22}" font-family="ui-monospace, Menlo, Consolas, monospace" font-size="14" fill="#e6edf3">
<rect width="100%" height="100%" rx="8" fill="#0d1117"/>
${texts.join('\n')}
</svg>
`,
  );
}
