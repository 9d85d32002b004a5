import { CONFIG_FILES } from '../../../internal/shared-keys.js';
import { readProperties } from '../config/properties-file.js';
import { findPath, requirePath, shortPath } from '../config/text-file.js';
import { answersTo, type BeanDefinition, type BeanInfo } from '../discovery/definition.js';
import { defineRegistration } from '../discovery/registrations.js';
import type { Requests, Setup } from '../extension/extension.js';
import type { LogFields, Logger } from '../logging/logger-bean.js';
import type { BeanKey } from '../metadata/token.js';
import type { Discovery } from '../scan/scan.js';
import { BeanIndex } from './bean-index.js';
import { ResolvedBeans } from './resolve-dependencies.js';

/** The parts of the running context that are handed out before it runs. */
export interface Runtime {
  readonly requests: Requests;
  get(bean: BeanInfo): unknown;
  logger(): Logger;
}

/** The beans of a context while extensions may still add to them. */
export class BeanRegistry {
  readonly reserved: (BeanKey | string)[] = [];
  isOpen = true;
  resolved = new ResolvedBeans();
  #all: BeanDefinition[];
  #index: BeanIndex | undefined;

  constructor(beans: BeanDefinition[]) {
    this.#all = beans;
  }

  /** Inactive beans included. */
  get all(): BeanDefinition[] {
    return this.#all;
  }

  set all(beans: BeanDefinition[]) {
    this.#all = beans;
    this.#index = undefined;
  }

  get active(): BeanDefinition[] {
    return this.#all.filter(({ inactive }) => !inactive);
  }

  get index(): BeanIndex {
    this.#index ??= new BeanIndex(this.active);
    return this.#index;
  }
}

export function createSetup(
  registry: BeanRegistry,
  discovery: Discovery,
  runtime: Runtime,
  logFields: LogFields[],
): Setup {
  const { config, classPath, report } = discovery;
  const { root, environment, settings } = config;
  const assertOpen = (): void => {
    if (!registry.isOpen) throw new Error('An extension can add and reserve beans only during its setUp.');
  };
  // While beans are still added, this is cheaper than indexing all of them each time.
  const indexFor = (ref: BeanKey | string): BeanIndex =>
    registry.isOpen ? new BeanIndex(registry.active.filter((bean) => answersTo(bean, ref))) : registry.index;
  const setup: Setup = {
    environment,
    settings,
    requests: runtime.requests,
    get beans() {
      return registry.isOpen ? registry.active : registry.index.beans;
    },
    find: (ref) => [...indexFor(ref).all(ref)],
    primary(ref) {
      const best = indexFor(ref).best(ref);
      return best.length === 1 ? best[0] : undefined;
    },
    add(registration) {
      assertOpen();
      const added = defineRegistration(registration, 'the framework', discovery);
      // A class that an extension adds, such as an aspect, is still the application's.
      for (const bean of added) Object.assign(bean, { infrastructure: true, isBuiltIn: bean.madeBy !== 'class' });
      registry.all = registry.all.concat(added);
    },
    reserve(ref) {
      assertOpen();
      registry.reserved.push(ref);
    },
    dependenciesOf(bean) {
      const { dependencies, deferred } = registry.resolved.of(bean);
      return [...dependencies, ...deferred];
    },
    get: (bean) => runtime.get(bean),
    logger: () => runtime.logger(),
    addLogFields: (fields) => void logFields.push(fields),
    masker: config.masker,
    get classes() {
      return classPath.classes;
    },
    findClass: (qualifiedName) => classPath.find(qualifiedName),
    locate: (type) => ({ qualifiedName: classPath.qualifiedName(type), file: classPath.fileOf(type) }),
    findPath: (name, place) => (place === undefined ? findPath(root, name) : requirePath(root, name, place, report)),
    readProperties: (path) =>
      new Map(readProperties(path, shortPath(root, path), report).map(({ key, raw }) => [key, raw])),
    error: (problem) => report.error(problem),
    warn: (problem) => report.warn(problem),
  };
  return Object.assign(setup, { [CONFIG_FILES]: config.files });
}
