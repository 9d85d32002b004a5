import { readProperties } from '../config/properties-file.js';
import { findPath, requirePath, shortPath } from '../config/text-file.js';
import type { Discovery } from '../discovery/class-definitions.js';
import { keysOf, type BeanInfo, type Definition } from '../discovery/definition.js';
import { defineRegistration } from '../discovery/registrations.js';
import type { BeanKey } from '../metadata/token.js';
import { BeanIndex } from './bean-index.js';
import type { Requests, Setup } from './extension.js';
import type { Wiring } from './wiring.js';

/** The parts of the running context that are handed out before it runs. */
export interface Runtime {
  readonly requests: Requests;
  get(bean: BeanInfo): unknown;
}

/** The beans of a context while extensions may still add to them. */
export class Draft {
  readonly reserved: (BeanKey | string)[] = [];
  isOpen = true;
  wirings: ReadonlyMap<BeanInfo, Wiring> = new Map();
  #all: Definition[];
  #index: BeanIndex | undefined;

  constructor(beans: Definition[]) {
    this.#all = beans;
  }

  /** Inactive beans included. */
  get all(): Definition[] {
    return this.#all;
  }

  set all(beans: Definition[]) {
    this.#all = beans;
    this.#index = undefined;
  }

  get active(): Definition[] {
    return this.#all.filter(({ inactive }) => !inactive);
  }

  get index(): BeanIndex {
    return (this.#index ??= new BeanIndex(this.active));
  }
}

export function createSetup(draft: Draft, discovery: Discovery, runtime: Runtime): Setup {
  const { config, classPath, report } = discovery;
  const { root, environment, settings } = config;
  const assertOpen = (): void => {
    if (!draft.isOpen) throw new Error('An extension can add and reserve beans only during its setUp.');
  };
  return {
    environment,
    settings,
    requests: runtime.requests,
    get beans() {
      return draft.isOpen ? draft.active : draft.index.beans;
    },
    find: (ref) => [
      ...(draft.isOpen ? new BeanIndex(draft.active.filter((bean) => answers(bean, ref))) : draft.index).all(ref),
    ],
    add(registration) {
      assertOpen();
      const added = defineRegistration(registration, 'the framework', discovery);
      // A class that an extension adds, such as an aspect, is still the application's.
      for (const bean of added) Object.assign(bean, { infrastructure: true, isBuiltIn: bean.madeBy !== 'class' });
      draft.all = draft.all.concat(added);
    },
    reserve(ref) {
      assertOpen();
      draft.reserved.push(ref);
    },
    dependenciesOf(bean) {
      const { dependencies = [], deferred = [] } = draft.wirings.get(bean) ?? {};
      return [...dependencies, ...deferred];
    },
    get: (bean) => runtime.get(bean),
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
}

/** Cheaper than indexing every bean again each time that one is added. */
function answers(bean: Definition, ref: BeanKey | string): boolean {
  return typeof ref === 'string' ? bean.name === ref : keysOf(bean).includes(ref);
}
