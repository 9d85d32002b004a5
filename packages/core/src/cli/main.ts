import { CommandError, say } from './command.js';
import { runCommand as inspect } from './inspect.js';
import { logs } from './logs.js';
import { top } from './top.js';
import { watch } from './watch.js';

const STREAMING_COMMANDS = new Map([
  ['watch', watch],
  ['top', top],
  ['logs', logs],
]);

const args = process.argv.slice(2);
const command = STREAMING_COMMANDS.get(args[0] ?? '');
const writeOut = process.stdout.write.bind(process.stdout);
/** A scanned module's timer or a process's socket may be left, so the process is ended once its output is out. */
const exit = (status: number, stdout = '', stderr = ''): void =>
  void writeOut(stdout, () => process.stderr.write(stderr, () => process.exit(status)));

if (command) {
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    // A reader such as `head` has had enough.
    if (error.code === 'EPIPE') process.exit(0);
    throw error;
  });
  try {
    await command(args.slice(1));
    exit(0);
  } catch (error) {
    if (!(error instanceof CommandError)) throw error;
    say(error.message);
    exit(1);
  }
} else {
  // What a scanned module prints must not get into JSON that is piped on.
  process.stdout.write = process.stderr.write.bind(process.stderr);
  const { stdout, stderr, status } = await inspect(args);
  exit(status, stdout, stderr);
}
