import { problem, type Fault } from '../../../internal/problems.js';
import { ON_MARKED, TABLE_VERSION, type ModuleTable, type Site } from '../marking/module-table.js';
import { isInstalled, pathOf, type ApplicationFiles } from './application-files.js';
import { ClassIndex, type ModuleExports } from './class-index.js';
import type { Coverage } from './coverage.js';
import { exportedValues, isFunctionExport, isInspectable } from './exported-values.js';
import { MarkedModule } from './marked-module.js';
import { hookModules, type ModuleHooks } from './module-hooks.js';
import { stopFor } from './stop.js';

/** One of the application's modules that has finished running, by itself or inside a bundle. */
export interface LoadedModule extends ModuleExports {
  readonly path: string;
  /** Only a warning or `aop.explain` asks, so the exports are not searched before then. */
  hasFunctions(this: void): boolean;
  readonly marked: MarkedModule | undefined;
  /** The warning for what `module(…)` could not reach. */
  readonly fault: Fault | undefined;
}

interface ModuleListener {
  onLoaded(module: LoadedModule): void;
  /** A function has been called before it was matched, as while its module is still running. */
  onFirstCall(module: MarkedModule, site: Site): void;
}

/** Hears of each module from the module hooks and from its marks. It keeps them until something listens. */
export class LoadedModules {
  readonly index = new ClassIndex();
  readonly hooks: ModuleHooks;
  hasEntryRun = false;
  /** False while only an installed tool, such as npm, has run. */
  hasApplication: boolean;
  readonly #coverage: Coverage;
  readonly #marked = new Map<string, MarkedModule>();
  readonly #early: LoadedModule[] = [];
  #listener: ModuleListener = { onLoaded: (module) => void this.#early.push(module), onFirstCall() {} };

  constructor(files: ApplicationFiles, hooksThread: URL, coverage: Coverage) {
    this.hasApplication = files.toolFolder === undefined;
    this.#coverage = coverage;
    const value = (json: string): MarkedModule => this.#startModule(JSON.parse(json) as ModuleTable);
    Object.defineProperty(globalThis, ON_MARKED, { value, configurable: true });
    this.hooks = hookModules(files, hooksThread, coverage, (file, bindings, all, fault) => {
      const path = pathOf(files, file);
      if (path !== undefined) {
        const exported = exportedValues(bindings, all);
        const hasFunctions = (): boolean => exported.some(isFunctionExport);
        const marked = this.#marked.get(path);
        this.#listener.onLoaded({ ...this.index.add(file, path, exported), path, hasFunctions, marked, fault });
      }
      if (file === files.entry) this.hasEntryRun = true;
      this.hasApplication ||= !isInstalled(file);
    });
  }

  /** Returns the modules that were loaded before anything listened. */
  listen(listener: ModuleListener): LoadedModule[] {
    this.#listener = listener;
    return this.#early.splice(0);
  }

  #startModule(table: ModuleTable): MarkedModule {
    const { path, isBundled } = table;
    if (table.version !== TABLE_VERSION) {
      const message = 'The bundle was marked by a later release of @mini/aop/bundler.';
      stopFor([problem('BUNDLE_VERSION', path, message, 'Build it and run it with one release of @mini/aop.')]);
    }
    const marked = new MarkedModule(table, {
      isCovered: this.#coverage.covers(path),
      weave: (site) => this.#listener.onFirstCall(marked, site),
      onClass: (type, site) => this.index.declare(type, path, isBundled ? site : undefined),
      onEnd: () => (isBundled ? this.#endBundled(marked) : undefined),
    });
    if (!isBundled) this.#marked.set(path, marked);
    return marked;
  }

  /** A bundle has no exports left to look at, so each class of a module counts as exported. */
  #endBundled(marked: MarkedModule): void {
    const { path, sites } = marked.table;
    const exported = [...marked.classes.values(), ...marked.instances].filter(isInspectable);
    const hasFunctions = (): boolean =>
      sites.some((site) => marked.isFunction(site) && !marked.classes.has(site.owner));
    this.#listener.onLoaded({
      ...this.index.add(undefined, path, exported),
      path,
      hasFunctions,
      marked,
      fault: undefined,
    });
  }
}
