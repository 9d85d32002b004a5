import type { Figures, MethodFigures } from '../../../internal/live-channel.js';
import { listOf } from '../../../internal/names.js';
import {
  alignColumns,
  formatDuration,
  isTerminal,
  paint,
  printableJson,
  terminalWidth,
  wantsColor,
  type Color,
} from '../logging/terminal.js';
import { attach, LIVE_FLAGS, LIVE_USAGE, pointcutIn } from './attach.js';
import { counted, parseCommand, print, say } from './command.js';

const USAGE = `Usage: mini top [pointcut] [options]

Lists the methods of a running process by the time that each takes itself.
Without a pointcut, it takes every method.

  OWN    the time of its calls, without the time spent in the watched methods that they call
  BUSY   the time in which its own code held the thread, and all else had to wait
  TOTAL  the time of its calls, from start to end

  --json                    print one list of JSON at the end
${LIVE_USAGE}

Example: mini top 'within(shop..*)' --for 10s
`;

const EVERYTHING = 'execution(* *(..))';
const NO_CALLS = `No method was called. Send the application work while this runs.
Under @mini/aop/register, functions and a router's handlers need a line such as pointcut.live=module(services/**).`;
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

/** `mini top` */
export async function top(args: string[]): Promise<void> {
  const parsed = parseCommand(args, LIVE_FLAGS, USAGE);
  if (!parsed) return;
  const { values } = parsed;
  const pointcut = pointcutIn(parsed.positionals) ?? EVERYTHING;
  const redraws = isTerminal() && !values.json;
  let figures: Figures = { methods: [], openCalls: 0, lazy: [], elapsedMs: 0 };
  let drawnLines = 0;
  let hasEnded = false;
  for await (const message of attach({ command: 'top', pointcut }, values)) {
    hasEnded = message.type === 'ended';
    if (message.type !== 'figures') continue;
    figures = message;
    if (!redraws) continue;
    // The table is drawn over the last one, so there is no state of the terminal to restore, however the command ends.
    const up = drawnLines > 0 ? `\u001B[${drawnLines}A` : '';
    const lines = render(figures, terminalWidth(), process.stdout.rows || Infinity);
    drawnLines = lines.length;
    await print(`\r${up}\u001B[J${lines.join('\n')}\n`);
  }
  if (values.json) await print(`${printableJson(figures.methods)}\n`);
  else if (!redraws) await print(`${render(figures, Infinity, Infinity).join('\n')}\n`);
  if (hasEnded && figures.methods.length === 0) say(NO_CALLS);
  if (figures.lazy.length > 0)
    say(`A lazy query, an Observable or a generator takes its time in its caller: ${listOf(figures.lazy)}.`);
}

function render({ methods, openCalls, elapsedMs }: Figures, width: number, height: number): string[] {
  const hasColor = wantsColor();
  const inColor = (color: Color, text: string): string => paint(hasColor ? color : undefined, text);
  // The title, the headings, the cursor and the line that says what is attached take four lines.
  const shown = methods.slice(0, Math.max(1, height - 4));
  const calls = methods.reduce((sum, { count }) => sum + count, 0);
  const part = shown.length < methods.length ? `${shown.length} of ` : '';
  const open = openCalls > 0 ? `, ${openCalls} still open` : '';
  const title = `${part}${counted(methods.length, 'method')}, ${counted(calls, 'call')} in ${Math.round(elapsedMs / 1000)} s${open}`;

  const cellsOf = (method: MethodFigures): string[] =>
    Object.values(COLUMNS).map((cell) => cell(method, methods[0]!.ownMs));
  const table = [[...Object.keys(COLUMNS), 'METHOD'], ...shown.map((each) => [...cellsOf(each), each.signature])];
  const [headings = '', ...rows] = alignColumns(table, width);
  return [
    inColor('dim', title.slice(0, width)),
    inColor('bold', headings),
    ...rows.map((row) => row.replace(/█+/, (bar) => inColor('cyan', bar))),
  ];
}
