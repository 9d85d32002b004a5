import Module from 'node:module';
import { pathToFileURL } from 'node:url';

/**
 * Makes `require` return the loaded copies of mini's packages. Otherwise tsx compiles second copies, whose `Timings`
 * class and decorators the running context does not recognise.
 */
export async function sharePackagesWithRequire(): Promise<void> {
  const require = Module.createRequire(import.meta.url);
  for (const name of ['@mini/core', '@mini/aop']) {
    const filename = require.resolve(name);
    const exports: unknown = await import(pathToFileURL(filename).href);
    require.cache[filename] ??= Object.assign(new Module(filename), { filename, exports, loaded: true });
  }
}
