import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { repository } from './disk.js';

/** The compilers, bundlers and launchers that have a package of their own. */
export const TOOLCHAINS = join(repository, 'test/toolchains/node_modules');
if (!existsSync(TOOLCHAINS)) throw new Error('Install the toolchains first: npm ci --prefix test/toolchains');

export const toolchain = createRequire(`${TOOLCHAINS}/`);
