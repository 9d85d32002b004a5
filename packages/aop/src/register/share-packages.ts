import Module from 'node:module';
import { pathToFileURL } from 'node:url';

/**
 * Has `require` give the copies of our packages that are running. tsx would compile second ones, with a `Timings`
 * that the context does not know, and decorators that no aspect sees.
 */
export async function sharePackagesWithRequire(): Promise<void> {
  const require = Module.createRequire(import.meta.url);
  for (const name of ['@mini/core', '@mini/aop']) {
    const filename = require.resolve(name);
    const exports: unknown = await import(pathToFileURL(filename).href);
    require.cache[filename] ??= Object.assign(new Module(filename), { filename, exports, loaded: true });
  }
}
