import type { MethodFigures } from '../../../internal/live-channel.js';
import {
  alignColumns,
  formatDuration,
  paint,
  printableJson,
  terminalWidth,
  wantsColor,
  type Color,
} from '../logging/terminal.js';
import { attach, LIVE_FLAGS, LIVE_USAGE, onlyPointcut } from './attach.js';
import { counted, parseCommand, print, say } from './command.js';

const USAGE = `Usage: mini top [pointcut] [options]

Lists the methods of a running process by the time that each takes itself.
Without a pointcut, it takes every method.

  OWN    the time of its calls, less the time in which a call below them was open
  BUSY   the time in which its own code held the thread, and all else had to wait
  TOTAL  the time of its calls, from start to end

  --json                    print one list of JSON at the end
${LIVE_USAGE}

Example: mini top 'within(shop..*)' --for 10s
`;

const EVERYTHING = 'execution(* *(..))';
const BAR_WIDTH = 10;

/** The columns before the name. A narrow terminal loses the last ones first. */
const COLUMNS: Readonly<Record<string, (method: MethodFigures, mostOwnMs: number) => string>> = {
  OWN: ({ ownMs }) => formatDuration(ownMs),
  BUSY: ({ busyMs }) => formatDuration(busyMs),
  CALLS: ({ count }) => count.toLocaleString('en'),
  TOTAL: ({ totalMs }) => formatDuration(totalMs),
  ERRORS: ({ errors }) => errors.toLocaleString('en'),
  'OWN/CALL': ({ ownMs, count }) => (count === 0 ? '-' : formatDuration(ownMs / count)),
  '': ({ ownMs }, mostOwnMs) => '█'.repeat(Math.round((BAR_WIDTH * ownMs) / mostOwnMs) || 0).padEnd(BAR_WIDTH),
};

interface Figures {
  readonly methods: readonly MethodFigures[];
  readonly elapsedMs: number;
}

/** `mini top` */
export async function top(args: string[]): Promise<void> {
  const parsed = parseCommand(args, LIVE_FLAGS, USAGE);
  if (!parsed) return;
  const { values } = parsed;
  const pointcut = onlyPointcut(parsed.positionals) ?? EVERYTHING;
  const { stdout } = process;
  const redraws = stdout.isTTY && process.env['TERM'] !== 'dumb' && !values.json;
  let figures: Figures = { methods: [], elapsedMs: 0 };
  let drawnLines = 0;
  let hasEnded = false;
  for await (const message of attach({ command: 'top', pointcut }, values)) {
    hasEnded = message.type === 'ended';
    if (message.type !== 'figures') continue;
    figures = message;
    if (!redraws) continue;
    // The table is drawn over the last one, so there is no state of the terminal to restore, however the command ends.
    const up = drawnLines > 0 ? `\u001B[${drawnLines}A` : '';
    const lines = render(figures, terminalWidth(), stdout.rows || Infinity);
    drawnLines = lines.length;
    await print(`\r${up}\u001B[J${lines.join('\n')}\n`);
  }
  if (values.json) await print(`${printableJson(figures.methods)}\n`);
  else if (!redraws) await print(`${render(figures, Infinity, Infinity).join('\n')}\n`);
  if (!hasEnded) say('The process has gone. These are the last figures that it sent.');
  else if (figures.methods.length === 0) say('No method was called. Send the application work while this runs.');
}

function render({ methods, elapsedMs }: Figures, width: number, height: number): string[] {
  const hasColor = wantsColor();
  const inColor = (color: Color, text: string): string => paint(hasColor ? color : undefined, text);
  // The title, the headings, the cursor and the line that says what is attached take four lines.
  const shown = methods.slice(0, Math.max(1, height - 4));
  const calls = methods.reduce((sum, { count }) => sum + count, 0);
  const cut = shown.length < methods.length ? `, the first ${shown.length} shown` : '';
  const title = `${counted(calls, 'call')} of ${counted(methods.length, 'method')} in ${Math.round(elapsedMs / 1000)} s`;

  const cellsOf = (method: MethodFigures): string[] =>
    Object.values(COLUMNS).map((cell) => cell(method, methods[0]!.ownMs));
  const table = [[...Object.keys(COLUMNS), 'METHOD'], ...shown.map((each) => [...cellsOf(each), each.signature])];
  const [headings = '', ...rows] = alignColumns(table, width);
  return [
    inColor('dim', (title + cut).slice(0, width)),
    inColor('bold', headings),
    ...rows.map((row) => row.replace(/█+/, (bar) => inColor('cyan', bar))),
  ];
}
