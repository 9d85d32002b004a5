import Module, { type LoadFnOutput, type LoadHookContext } from 'node:module';
import { isWatched, type ApplicationFiles } from './application-files.js';
import type { HooksData } from './hooks-thread.js';
import { ON_EVALUATED, withLastLine, type OnEvaluated } from './last-line.js';

type Load = (url: string, context: LoadHookContext) => LoadFnOutput;

/** The members of `Module` that Node 20's type definitions lack. */
interface ModuleInternals {
  registerHooks(hooks: { load(url: string, context: LoadHookContext, nextLoad: Load): LoadFnOutput }): void;
  prototype: { _compile: (this: Module, source: string, file: string, ...rest: unknown[]) => unknown };
}

/**
 * Calls `onEvaluated` as each of the application's modules finishes running, before whatever imported it goes on.
 * Returns a function that counts the modules that have been loaded, the application's or not.
 */
export function hookModules(files: ApplicationFiles, hooksThread: URL, onEvaluated: OnEvaluated): () => number {
  const internals = Module as unknown as ModuleInternals;
  const loads = new Int32Array(new SharedArrayBuffer(4));
  Object.defineProperty(globalThis, ON_EVALUATED, { value: onEvaluated, configurable: true });

  if (hasUsableRegisterHooks()) {
    internals.registerHooks({
      load(url, context, nextLoad) {
        Atomics.add(loads, 0, 1);
        return withLastLine(url, nextLoad(url, context), files);
      },
    });
  } else {
    // Some hooks that came earlier, such as those of oxc-node, refuse to resolve without a parent file.
    Module.register<HooksData>(hooksThread, { parentURL: import.meta.url, data: { files, loads } });
  }

  const { _compile: compile } = internals.prototype;
  internals.prototype._compile = function (source, file, ...rest) {
    Atomics.add(loads, 0, 1);
    const result = compile.call(this, source, file, ...rest);
    if (isWatched(files, file)) onEvaluated(file, [], this.exports);
    return result;
  };
  return () => Atomics.load(loads, 0);
}

/** Before these releases, `registerHooks` breaks CommonJS modules and the hooks that `module.register` has added. */
function hasUsableRegisterHooks(): boolean {
  const [major = 0, minor = 0, patch = 0] = process.versions.node.split('.').map(Number);
  const isFrom = (firstMinor: number, firstPatch: number): boolean =>
    minor > firstMinor || (minor === firstMinor && patch >= firstPatch);
  if (major === 22) return isFrom(22, 3);
  if (major === 24) return isFrom(11, 1);
  if (major === 25) return isFrom(1, 0);
  return major > 25;
}
