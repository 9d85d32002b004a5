// Bundles each package, once tsc has checked it and written its types: Node loads one file in half the time of fifty.
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { build } from 'rolldown';

// The entries of one list share chunks, and so their state. Those that share no state are built apart, since each shared
// chunk is one more file to load.
const ENTRIES = {
  core: [['index', 'cli/main']],
  aop: [
    ['index', 'register/index', 'register/required'],
    ['register/hooks-thread'],
    ['marking/mark-source'],
    ['bundler/index'],
  ],
  web: [['index']],
};
// What is imported on use would otherwise split the code that it shares with an entry into many files. The entry for
// `require`, of which a compiler may load a copy, must not bring the rest of aop with it.
const GROUPS = {
  core: [],
  aop: [
    { name: 'shared', test: /internal[\\/](shared-keys|problems)/ },
    { name: 'aop', tags: ['$initial'], test: (id) => !/[\\/]src[\\/]register[\\/]/.test(id) },
  ],
  web: [{ name: 'web', tags: ['$initial'] }],
};
const BUILT_APART = '../marking/mark-source.js';

// Node searches the text of an imported CommonJS file for its exports, which took a fifth of core's import. So core
// imports this short file in place of its two CommonJS dependencies. Bundlers can follow it, unlike createRequire.
const COMMONJS = "require('reflect-metadata/lite');\nexports.parseLines = require('dot-properties').parseLines;\n";
const THROUGH_COMMONJS = { 'reflect-metadata/lite': './commonjs.cjs', 'dot-properties': './commonjs.cjs' };

for (const [name, lists] of Object.entries(ENTRIES)) {
  const folder = join(import.meta.dirname, 'packages', name);
  const dist = join(folder, 'dist');
  mkdirSync(dist, { recursive: true });
  for (const stale of readdirSync(dist).filter((file) => file !== 'types'))
    rmSync(join(dist, stale), { recursive: true });
  if (name === 'core') writeFileSync(join(dist, 'commonjs.cjs'), COMMONJS);
  for (const entries of lists)
    await build({
      cwd: folder,
      input: Object.fromEntries(entries.map((entry) => [entry, `./src/${entry}.ts`])),
      external: (id) => id === BUILT_APART || (!id.startsWith('.') && !isAbsolute(id)),
      makeAbsoluteExternalsRelative: false,
      platform: 'node',
      output: {
        dir: dist,
        chunkFileNames: '[name].js',
        minifyInternalExports: false,
        sourcemap: true,
        paths: name === 'core' ? THROUGH_COMMONJS : undefined,
        codeSplitting: entries.includes('index') ? { groups: GROUPS[name] } : undefined,
      },
    });
}
