import { StartupError, type Extension, type ExtensionHooks, type Problem, type Setup } from '@mini/core';
import { writeSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';
import { problem } from '../../../internal/problems.js';
import { setUpAspects } from '../declarations/set-up-aspects.js';
import { isInstalled, ownPath, type ApplicationFiles } from './application-files.js';
import { ClassIndex, type ModuleExports } from './class-index.js';
import { ClassWeaving } from './class-weaving.js';
import { exportedValues } from './exported-values.js';
import { PROPERTIES_FILE } from './layout.js';
import { hookModules } from './module-hooks.js';
import { whenStarted } from './start-watch.js';

interface ModuleWeavingOptions {
  readonly files: ApplicationFiles;
  readonly hooksThread: URL;
  /** Whether the properties name beans for a context of the application's own. */
  readonly hasOwnScan: boolean;
  /** What to warn of once the application has started. */
  lateWarnings(): readonly Problem[];
}

/**
 * The extension that replaces `aop()` under `register`, and weaves modules in place of beans. It installs the module
 * hooks at once, since the aspects' own modules may import the application's modules during start-up.
 */
export function moduleWeaving(options: ModuleWeavingOptions): Extension {
  const { files, hooksThread, hasOwnScan } = options;
  const index = new ClassIndex();
  const early: ModuleExports[] = [];
  let onExports = (exports: ModuleExports): void => void early.push(exports);
  let hasEntryRun = false;
  const isTool = files.toolFolder !== undefined;
  let hasApplication = !isTool;
  const loadedModules = hookModules(files, hooksThread, (file, bindings, all) => {
    const path = ownPath(files.root, file);
    if (path !== undefined) onExports(index.add(file, path, exportedValues(bindings, all)));
    if (file === files.entry) hasEntryRun = true;
    hasApplication ||= !isInstalled(file);
  });

  async function setUp(given: Setup): Promise<ExtensionHooks> {
    let isReady = false;
    const setup = withModules(given, index, () => isReady);
    let weaving: ClassWeaving;
    let endWait: (() => void) | undefined;
    const { isStrict, kinds, createAspects, onReady, onClosed } = await setUpAspects(
      setup,
      (aspect) => weaving.weaver.refresh(aspect),
      { isRegister: true },
    );

    function warnOfNoAspects(): void {
      if (weaving.weaver.expressions.length === 0) setup.warn(noAspects(setup, files));
    }

    function onStarted(isEnding: boolean): void {
      if (!hasApplication) return;
      if (isTool) warnOfNoAspects();
      // Decorators in the application's modules may have brought in new kinds since planning.
      void kinds.planned();
      for (const warning of options.lateWarnings()) setup.warn(warning);
      stopFor(weaving.reportIdle(isStrict, files.root), isEnding);
    }

    return {
      async plan() {
        const aspects = createAspects();
        weaving = new ClassWeaving({ aspects, kinds: kinds.all, index, hasOwnScan }, setup);
        for (const found of early.splice(0).flatMap((exports) => weaving.weave(exports))) setup.error(found);
        weaving.guardRecursion();
        onExports = (exports) => stopFor(weaving.weave(exports));
        await kinds.planned();
      },
      ready() {
        onReady();
        isReady = true;
        // A worker loads only part of the application, so a pointcut that matches nothing there is no fault.
        if (!isMainThread) return;
        if (!isTool) warnOfNoAspects();
        endWait = whenStarted({ loadedModules, hasEntryRun: () => hasEntryRun }, onStarted);
      },
      closing() {
        endWait?.();
        kinds.closing();
      },
      closed() {
        onExports = () => undefined;
        weaving.close();
        onClosed();
      },
    };
  }

  return { name: 'aop', setUp };
}

/** Extends `setup` so that it locates exported classes, and so that an error after start-up still stops the process. */
function withModules(setup: Setup, index: ClassIndex, isReady: () => boolean): Setup {
  const locate: Setup['locate'] = (type) => {
    const found = index.locate(type);
    return found.file === undefined ? setup.locate(type) : found;
  };
  const error: Setup['error'] = (found) => (isReady() ? stopFor([found]) : setup.error(found));
  return Object.create(setup, { locate: { value: locate }, error: { value: error } }) as Setup;
}

/** Prints the problems and exits, since the application could catch an error and run unadvised. A worker throws. */
function stopFor(problems: readonly Problem[], isEnding = false): void {
  if (problems.length === 0) return;
  const error = new StartupError(problems);
  if (!isMainThread) throw error;
  writeSync(2, `${String(error)}\n`);
  process.exitCode = 1;
  // Exiting now would cut short the application's shutdown, and the flushing of the log.
  if (!isEnding) process.exit();
}

function noAspects(setup: Setup, { root }: ApplicationFiles): Problem {
  const keys = 'aspect.log.pointcut=execution(* *(..)) and aspect.log.use=logging';
  const effect = 'so only methods with a decorator such as @Retryable are advised';
  if (setup.findPath(PROPERTIES_FILE) !== undefined)
    return problem('NO_ASPECTS', PROPERTIES_FILE, `It declares no aspect, ${effect}.`, `Add two lines: ${keys}.`);
  const message = `There is no ${PROPERTIES_FILE} here or in the working directory, ${effect}.`;
  return problem('NO_ASPECTS', root, message, `Create it with two lines: ${keys}.`);
}
