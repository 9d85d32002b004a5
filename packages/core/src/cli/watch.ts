import type { EndCause } from '../../../internal/live-channel.js';
import { MAX_DELAY } from '../../../internal/timers.js';
import { PrettyFormat } from '../logging/pretty-format.js';
import { printableJson } from '../logging/terminal.js';
import { attach, durationOf, LIVE_FLAGS, LIVE_USAGE, pointcutIn } from './attach.js';
import { CommandError, counted, parseCommand, print, say } from './command.js';

const USAGE = `Usage: mini watch <pointcut> [options]

Shows the calls of a running process as a tree, with their arguments and results. Secrets are masked.

  --slower-than <duration>  only the calls that fail or take this long
  --errors                  only the calls that fail
  --limit <number>          stop after this many calls (default: 100)
  --json                    print the records as JSON, one on each line
${LIVE_USAGE}

Example: mini watch 'within(shop..*)' --slower-than 100ms
`;

const FLAGS = {
  ...LIVE_FLAGS,
  'slower-than': { type: 'string' },
  errors: { type: 'boolean' },
  limit: { type: 'string', default: '100' },
} as const;

const ENDINGS: Readonly<Record<EndCause, string>> = {
  time: 'The time is up, and --for gives more.',
  limit: 'That is the limit, which --limit raises.',
  interrupt: 'Detached.',
  closing: 'The application has closed.',
};

/** `mini watch` */
export async function watch(args: string[]): Promise<void> {
  const parsed = parseCommand(args, FLAGS, USAGE);
  if (!parsed) return;
  const { values } = parsed;
  const { 'slower-than': slowerThan, errors = false, limit } = values;
  const pointcut = pointcutIn(parsed.positionals);
  if (pointcut === undefined) throw new CommandError(`Name the methods with a pointcut.\n\n${USAGE.trimEnd()}`);
  if (!/^[1-9]\d{0,8}$/.test(limit)) throw new CommandError(`--limit takes a number from 1 up, and not "${limit}".`);
  let slowerThanMs = errors ? MAX_DELAY : undefined;
  if (slowerThan !== undefined) slowerThanMs = durationOf('--slower-than', slowerThan);

  const pretty = new PrettyFormat({ cutsValues: true });
  let calls = 0;
  let ending = '';
  const request = { command: 'watch', pointcut, limit: Number(limit), slowerThanMs } as const;
  for await (const message of attach(request, values)) {
    if (message.type === 'record') {
      if (message.record['phase'] === 'end') calls++;
      const { hasCut } = pretty;
      await print(values.json ? `${printableJson(message.record)}\n` : pretty.format(message.record));
      if (pretty.hasCut && !hasCut) say('Long values are cut to fit. A pipe gets them whole: add | cat');
    } else if (message.type === 'dropped') {
      say(`Dropped the records of ${counted(message.calls, 'call')}, which came faster than they were read.`);
    } else if (message.type === 'ended') {
      ending = ENDINGS[message.cause];
    }
  }
  say(`Saw ${counted(calls, 'call')}. ${ending}`.trimEnd());
}
