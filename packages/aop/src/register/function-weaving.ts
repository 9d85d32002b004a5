import { reflect, type Class, type ClassInfo, type MethodInfo, type Problem } from '@mini/core';
import { getOrCreate } from '../../../internal/memoize.js';
import type { FunctionCall } from '../chain/join-point.js';
import { moduleName, type Site } from '../marking/module-table.js';
import type { Candidate } from '../pointcut/match.js';
import { withParameters } from './class-index.js';
import type { ClassWeaving } from './class-weaving.js';
import type { MarkedModule } from './marked-module.js';

/**
 * Advises marked functions. A site is matched once, as if it were a method of a class that is named after its module,
 * object or factory. All of its closures share the chain.
 */
export class FunctionWeaving {
  /** Every site that has been matched against the pointcuts. */
  readonly matched: { candidate: Candidate; module: MarkedModule; site: Site }[] = [];
  readonly #classes: ClassWeaving;
  readonly #candidatesBySite = new WeakMap<Site, Candidate>();

  constructor(classes: ClassWeaving) {
    this.#classes = classes;
  }

  get candidates(): Candidate[] {
    return this.matched.map(({ candidate }) => candidate);
  }

  /** Matches the sites that have no chain yet, and returns the problems that it found. */
  weave(module: MarkedModule, sites = module.table.sites): Problem[] {
    const { weaver } = this.#classes;
    const problems: Problem[] = [];
    for (const site of sites) {
      if (module.chains.has(site) || !module.isFunction(site)) continue;
      // Set it first, since logging a warning may call the function.
      module.chains.set(site, null);
      const candidate = this.#candidate(module, site);
      if (this.#classes.isInfrastructure(candidate.beanClass)) continue;
      this.matched.push({ candidate, module, site });
      const matches = weaver.matches(candidate, problems);
      if (matches.length > 0) module.chains.set(site, weaver.chain(candidate, matches, { [site.name]: callBare }));
    }
    return problems;
  }

  #candidate(module: MarkedModule, site: Site): Candidate {
    return getOrCreate(this.#candidatesBySite, site, () => {
      const { path, sites } = module.table;
      const type = module.classes.get(site.owner) ?? this.#placeholder(site.owner || moduleName(path), path);
      const beanClass = reflect(type);
      const className = this.#classes.index.locate(type).qualifiedName;
      const beanName = this.#classes.beanOf(type).name;
      // The siblings are described together, since a fallback looks among them for the one that answers.
      const methods = site.per === 'instance' ? [...beanClass.methods] : [];
      for (const sibling of sites.filter(({ owner, per }) => owner === site.owner && per === site.per)) {
        const method = describe(sibling, beanClass);
        methods.push(method);
        const signature = `${className}.${sibling.name}`;
        const candidate = { beanName, beanClass, className, signature, method, modulePath: path, isFunction: true };
        this.#candidatesBySite.set(sibling, candidate);
      }
      // A member of an object may name one of the module's functions.
      const isObjectMember = site.owner !== '' && !site.per && !module.classes.has(site.owner);
      const named = isObjectMember ? sites.filter(({ owner, per }) => owner === '' && !per) : [];
      methods.push(...named.map((each) => describe(each, beanClass)));
      Object.defineProperty(beanClass, 'methods', { value: methods });
      return this.#candidatesBySite.get(site)!;
    });
  }

  #placeholder(name: string, path: string): Class {
    const type = Object.defineProperty(class {}, 'name', { value: name });
    this.#classes.index.declare(type, path);
    return type;
  }
}

function callBare(this: FunctionCall, ...args: unknown[]): unknown {
  return Reflect.apply(this.closure.callee, this.self, args);
}

/**
 * A site may have made no function yet, so one of the same kind stands for it. It is called only as a fallback that
 * does not exist yet, and then throws the error that it should answer for.
 */
function describe({ name, isAsync, isGenerator, parameters }: Site, info: ClassInfo): MethodInfo {
  const plain = isGenerator ? function* () {} : rethrow;
  const async = isGenerator ? async function* () {} : async (error: unknown) => rethrow(error);
  return withParameters(info.methodFor(name, isAsync ? async : plain), parameters);
}

function rethrow(error: unknown): never {
  throw error;
}
