// Bundles each package, once tsc has checked it and written its types: Node loads one file in half the time of fifty.
import { isAbsolute, join } from 'node:path';
import { build } from 'rolldown';

// The command line shares a chunk with the library, and so its state.
const ENTRIES = { core: ['index', 'cli/main'], aop: ['index'], web: ['index'] };

for (const [name, entries] of Object.entries(ENTRIES)) {
  const folder = join(import.meta.dirname, 'packages', name);
  await build({
    cwd: folder,
    input: Object.fromEntries(entries.map((entry) => [entry, `./src/${entry}.ts`])),
    external: (id) => !id.startsWith('.') && !isAbsolute(id),
    platform: 'node',
    output: { dir: join(folder, 'dist'), chunkFileNames: `${name}.js`, minifyInternalExports: false, sourcemap: true },
  });
}
