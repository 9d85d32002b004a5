// Bundles each package, once tsc has checked it and written its types: Node loads one file in half the time of fifty.
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { build } from 'rolldown';

// The command line shares a chunk with the library, and so its state.
const ENTRIES = {
  core: ['index', 'cli/main'],
  aop: ['index', 'register/index', 'register/required', 'register/hooks-thread'],
  web: ['index'],
};

// Node searches the text of an imported CommonJS file for its exports, which took a fifth of core's import. So core
// imports this short file in place of its two CommonJS dependencies. Bundlers can follow it, unlike createRequire.
const COMMONJS = "require('reflect-metadata/lite');\nexports.parseLines = require('dot-properties').parseLines;\n";
const THROUGH_COMMONJS = { 'reflect-metadata/lite': './commonjs.cjs', 'dot-properties': './commonjs.cjs' };

for (const [name, entries] of Object.entries(ENTRIES)) {
  const folder = join(import.meta.dirname, 'packages', name);
  const dist = join(folder, 'dist');
  mkdirSync(dist, { recursive: true });
  for (const stale of readdirSync(dist).filter((file) => file !== 'types'))
    rmSync(join(dist, stale), { recursive: true });
  if (name === 'core') writeFileSync(join(dist, 'commonjs.cjs'), COMMONJS);
  await build({
    cwd: folder,
    input: Object.fromEntries(entries.map((entry) => [entry, `./src/${entry}.ts`])),
    external: (id) => !id.startsWith('.') && !isAbsolute(id),
    platform: 'node',
    output: {
      dir: dist,
      chunkFileNames: '[name].js',
      minifyInternalExports: false,
      sourcemap: true,
      paths: name === 'core' ? THROUGH_COMMONJS : undefined,
      // What is imported on use would otherwise split the code that it shares with the entry into many files.
      codeSplitting: entries.length === 1 ? { groups: [{ name, tags: ['$initial'] }] } : undefined,
    },
  });
}
