import { runCommand } from './inspect.js';

const print = process.stdout.write.bind(process.stdout);
// What a scanned module prints must not get into JSON that is piped on.
process.stdout.write = process.stderr.write.bind(process.stderr);
const { stdout, stderr, status } = await runCommand(process.argv.slice(2));
// A scanned module may have left a timer running, so the process is ended once its output is out.
print(stdout, () => process.stderr.write(stderr, () => process.exit(status)));
