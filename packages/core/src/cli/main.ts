import { runCommand } from './inspect.js';

const { stdout, stderr, status } = await runCommand(process.argv.slice(2));
// A scanned module may have left a timer running, so the process is ended once its output is out.
process.stdout.write(stdout, () => process.stderr.write(stderr, () => process.exit(status)));
