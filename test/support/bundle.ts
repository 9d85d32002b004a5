import { execFileSync } from 'node:child_process';
import { join } from 'node:path';

const bundle = () => void execFileSync(process.execPath, [join(import.meta.dirname, '../../build.js')]);

/** The processes that tests start load the bundles, which must never be older than the source. */
export function setup(project) {
  bundle();
  project.onTestsRerun(bundle);
}
