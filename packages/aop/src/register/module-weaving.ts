import type { Extension, ExtensionHooks, Problem, Setup } from '@mini/core';
import { basename } from 'node:path';
import { isMainThread } from 'node:worker_threads';
import { problem, type Fault } from '../../../internal/problems.js';
import { followedRequest } from '../../../internal/request-ids.js';
import { followRequests } from '../aspects/observability/follow-requests.js';
import type { BeanAspect } from '../declarations/bean-aspect.js';
import { setUpAspects } from '../declarations/set-up-aspects.js';
import { Outlets } from '../live/outlets.js';
import { moduleGlobs } from '../pointcut/module-globs.js';
import type { ApplicationFiles } from './application-files.js';
import type { ClassIndex } from './class-index.js';
import { ClassWeaving } from './class-weaving.js';
import type { Coverage } from './coverage.js';
import { explanation } from './explain.js';
import { Findings } from './findings.js';
import { FunctionWeaving } from './function-weaving.js';
import { PROPERTIES_FILE } from './layout.js';
import { LoadedModules, type LoadedModule } from './loaded-modules.js';
import { whenStarted } from './start-watch.js';
import { stopFor } from './stop.js';
import { watchableCode } from './watchable-code.js';

interface ModuleWeavingOptions {
  readonly files: ApplicationFiles;
  readonly coverage: Coverage;
  readonly hooksThread: URL;
  /** The configuration files that were found. */
  readonly config: readonly string[] | undefined;
  /** Whether the properties name beans for a context of the application's own. */
  readonly hasOwnScan: boolean;
  /** What to warn of once the application has started. */
  lateWarnings(): readonly Problem[];
}

const LOADED_EARLY: Fault = {
  message:
    "Its functions are not advised, since an aspect's module imported it before the decorators' pointcuts were read.",
  remedy: 'Name its glob in the properties too, as in pointcut.early=module(services/**).',
};

/**
 * The extension that replaces `aop()` under `register`, and weaves modules in place of beans. It installs the module
 * hooks at once, since the aspects' own modules may import the application's modules during start-up.
 */
export function moduleWeaving(options: ModuleWeavingOptions): Extension {
  const { files, coverage, hasOwnScan } = options;
  const modules = new LoadedModules(files, options.hooksThread, coverage);
  const { index } = modules;
  const isTool = files.toolFolder !== undefined;

  async function setUp(given: Setup): Promise<ExtensionHooks> {
    let isReady = false;
    let hasStarted = false;
    const setup = withModules(given, index, () => isReady);
    let aspects: readonly BeanAspect[] = [];
    let classes: ClassWeaving;
    let functions: FunctionWeaving;
    let findings: Findings;
    let endWait: (() => void) | undefined;
    let stopFollowing: (() => void) | undefined;
    const { isStrict, kinds, createAspects, onReady, onClosed } = await setUpAspects(
      setup,
      (aspect) => classes.weaver.refresh(aspect),
      { isRegister: true },
    );
    const explains = setup.settings.get('aop.explain', Boolean) ?? false;
    const outlets = new Outlets(setup);
    const openOutlets = (): Promise<void> => outlets.open(watchableCode(setup, classes, functions));

    function weave(module: LoadedModule): Problem[] {
      const { path, marked, fault } = module;
      const problems = classes.weave(module);
      if (fault) setup.warn(problem('MODULE_SKIPPED', path, fault.message, fault.remedy));
      if (marked && coverage.covers(path)) {
        // Advising a subclass would rename the methods that other pointcuts match under its exported superclass.
        const unexported = [...marked.classes.values()].filter((type) => !index.isNearExport(type));
        problems.push(...unexported.flatMap((type) => classes.weaveUnexported(type, path)), ...functions.weave(marked));
      }
      findings.add(module);
      if (hasStarted) findings.reportSkipped(module.classes);
      return problems;
    }

    function warnOfNoAspects(): void {
      if (classes.weaver.expressions.length === 0 && !outlets.isLive) setup.warn(noAspects(options));
    }

    function onStarted(isEnding: boolean): void {
      if (!modules.hasApplication) return;
      hasStarted = true;
      if (isTool) warnOfNoAspects();
      if (isTool && !isEnding) void openOutlets();
      // Decorators in the application's modules may have brought in new kinds since planning.
      void kinds.planned();
      for (const warning of options.lateWarnings()) setup.warn(warning);
      if (explains) for (const line of explanation(classes, functions, findings)) setup.logger().info(line);
      const problems = findings.reportIdle(isStrict, files.project ?? files.root);
      findings.reportSkipped();
      stopFor(problems, isEnding);
    }

    return {
      async plan() {
        aspects = createAspects();
        const liveCoverage = outlets.isLive ? coverage : undefined;
        classes = new ClassWeaving({ aspects, kinds: kinds.all, index, hasOwnScan, liveCoverage }, setup);
        functions = new FunctionWeaving(classes);
        findings = new Findings(classes, functions, setup);
        await modules.hooks.cover(classes.weaver.expressions.flatMap(moduleGlobs));
        const early = modules.listen({
          onLoaded: (module) => stopFor(weave(module)),
          onFirstCall: (marked, site) => stopFor(functions.weave(marked, [site])),
        });
        for (const module of early) {
          const isMissed = !module.marked && coverage.covers(module.path);
          for (const found of weave(isMissed ? { ...module, fault: module.fault ?? LOADED_EARLY } : module))
            setup.error(found);
        }
        // The aspects' own modules have imported all that is advised so far, so their advice may call it.
        for (const { aspect, advice } of classes.weaver.chains.flatMap(({ matches }) => matches))
          if (!advice.aspectKind) aspect.mayRecurse = true;
        await kinds.planned();
      },
      async ready() {
        onReady();
        isReady = true;
        stopFollowing = followRequests(followedRequest, () => setup.requests.tracked);
        // A worker loads only part of the application, so a pointcut that matches nothing there is no fault.
        if (!isMainThread) return;
        // A tool such as npm must not take the application's port, so it waits to see whether it loads the application.
        if (!isTool) {
          warnOfNoAspects();
          await openOutlets();
        }
        endWait = whenStarted(
          { loadedModules: modules.hooks.loadedModules, hasEntryRun: () => modules.hasEntryRun },
          onStarted,
        );
      },
      closing() {
        endWait?.();
        kinds.closing();
      },
      closed() {
        outlets.close();
        stopFollowing?.();
        modules.listen({ onLoaded() {}, onFirstCall() {} });
        // The application's classes and functions may still be used, and then run without advice.
        for (const aspect of aspects) {
          aspect.enabled = false;
          classes.weaver.refresh(aspect);
        }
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

function noAspects({ config, files }: ModuleWeavingOptions): Problem {
  const keys = 'aspect.log.pointcut=module(services/**) and aspect.log.use=logging';
  const effect = 'so only methods with a decorator such as @Retryable are advised';
  const file = config?.at(-1);
  if (file !== undefined)
    return problem('NO_ASPECTS', basename(file), `It declares no aspect, ${effect}.`, `Add two lines: ${keys}.`);
  const message = `There is no ${PROPERTIES_FILE} here or in the working directory, ${effect}.`;
  return problem('NO_ASPECTS', files.root, message, `Create it with two lines: ${keys}.`);
}
