import Module, { type LoadFnOutput, type LoadHookContext } from 'node:module';
import { isModuleNamespaceObject } from 'node:util/types';
import { MessageChannel, type MessagePort } from 'node:worker_threads';
import type { Fault } from '../../../internal/problems.js';
import { isWatched, pathOf, type ApplicationFiles } from './application-files.js';
import type { Coverage } from './coverage.js';
import { describeEntry, FOR_REQUIRE, isForRequireHook, withRealRequire } from './entry-format.js';
import type { HooksData } from './hooks-thread.js';
import { importsOwnFile, ON_EVALUATED, withLastLine, type OnEvaluated } from './last-line.js';

type Load = (url: string, context: LoadHookContext) => LoadFnOutput;

/** The members of `Module` that Node 20's type definitions lack. */
interface ModuleInternals {
  registerHooks(hooks: { load(url: string, context: LoadHookContext, nextLoad: Load): LoadFnOutput }): void;
  prototype: { _compile: (this: Module, source: string, file: string, ...rest: unknown[]) => unknown };
}

const UNSEEN_IMPORTS: Fault = {
  message: 'It is an ES module that require() loads, and Node 20 hides what such a module imports.',
  remedy: 'To advise those files, load it with import, or use the latest Node 22 or a later one.',
};

export interface ModuleHooks {
  /** Counts the modules that have been loaded, the application's or not. */
  loadedModules(this: void): number;
  /** Has the files that these globs cover marked too, from now on. */
  cover(globs: readonly string[]): Promise<void>;
}

/** Calls `onEvaluated` as each of the application's modules finishes running, before whatever imported it goes on. */
export function hookModules(
  files: ApplicationFiles,
  hooksThread: URL,
  coverage: Coverage,
  onEvaluated: OnEvaluated,
): ModuleHooks {
  const internals = Module as unknown as ModuleInternals;
  const loads = new Int32Array(new SharedArrayBuffer(4));
  const entry = describeEntry(files.entry);
  let toHooksThread: MessagePort | undefined;
  Object.defineProperty(globalThis, ON_EVALUATED, { value: onEvaluated, configurable: true });

  if (hasUsableRegisterHooks()) {
    internals.registerHooks({
      load(url, context, nextLoad) {
        Atomics.add(loads, 0, 1);
        if (isForRequireHook(url, context, entry)) return FOR_REQUIRE;
        const loaded = withRealRequire(url, context, nextLoad(url, context), entry);
        return withLastLine(url, loaded, files, coverage);
      },
    });
  } else {
    const { port1, port2: globs } = new MessageChannel();
    toHooksThread = port1;
    toHooksThread.postMessage(coverage.globs);
    const data: HooksData = { files, entry, loads, globs };
    // Some hooks that came earlier, such as those of oxc-node, refuse to resolve without a parent file.
    Module.register(hooksThread, { parentURL: import.meta.url, data, transferList: [globs] });
  }

  const { _compile: compile } = internals.prototype;
  internals.prototype._compile = function (source, file, ...rest) {
    Atomics.add(loads, 0, 1);
    if (!isWatched(files, file)) return compile.call(this, source, file, ...rest);
    const { code, fault } = coverage.mark(source, pathOf(files, file));
    const result = compile.call(this, code, file, ...rest);
    const isRequiredOnNode20 = process.version.startsWith('v20.') && isModuleNamespaceObject(this.exports);
    const hidesImports = isRequiredOnNode20 && coverage.globs.length > 0 && importsOwnFile(source);
    onEvaluated(file, [], this.exports, hidesImports ? UNSEEN_IMPORTS : fault);
    return result;
  };
  return {
    loadedModules: () => Atomics.load(loads, 0),
    async cover(globs) {
      await coverage.add(globs);
      toHooksThread?.postMessage(coverage.globs);
    },
  };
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
