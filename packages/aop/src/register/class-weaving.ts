import { reflect, type Class, type ClassInfo, type MethodInfo, type Problem, type Setup } from '@mini/core';
import { getOrCreate } from '../../../internal/memoize.js';
import { lowerFirst } from '../../../internal/names.js';
import { problem } from '../../../internal/problems.js';
import type { Match } from '../chain/aspect.js';
import type { BeanAspect } from '../declarations/bean-aspect.js';
import { Aspect } from '../declarations/decorators.js';
import { strayDecorators } from '../declarations/from-kinds.js';
import type { AspectKind } from '../kinds/aspect-kind.js';
import type { Candidate } from '../pointcut/match.js';
import { mayMatch } from '../pointcut/may-match.js';
import { advisableMethods } from '../weaving/advisable-methods.js';
import { contextHost } from '../weaving/context-host.js';
import { ownFunctions } from '../weaving/function-fields.js';
import { hasMetadata, wrappedBy } from '../weaving/function-identity.js';
import { forwardOwn, weaveInline } from '../weaving/inline.js';
import { weavePrototype } from '../weaving/prototype.js';
import { Weaver, type Chains } from '../weaving/weaver.js';
import { classBehind, type ClassIndex, type ModuleExports } from './class-index.js';
import type { Coverage } from './coverage.js';

interface ClassWeavingOptions {
  readonly aspects: readonly BeanAspect[];
  readonly kinds: readonly AspectKind[];
  readonly index: ClassIndex;
  /** Whether the application has a context of its own, which scans for components. */
  readonly hasOwnScan: boolean;
  /** It is set under `aop.live`. */
  readonly liveCoverage: Coverage | undefined;
}

/** Advises the classes of an application that has no container, as its modules report them. */
export class ClassWeaving {
  readonly weaver: Weaver;
  readonly index: ClassIndex;
  /** The functions in the fields of each class's exported instance. */
  readonly instanceFields = new WeakMap<Class, readonly MethodInfo[]>();
  /** Under `aop.live`, for each class: the objects in which its exported instances look up their bound methods. */
  readonly boundMethods = new WeakMap<Class, object[]>();
  readonly #options: ClassWeavingOptions;
  readonly #chains = new Map<Class, Chains>();
  /** The classes of the aspects and of the beans that they need. These are never advised. */
  readonly #infrastructure: ReadonlySet<unknown>;
  readonly #neededClasses: readonly unknown[];

  constructor(options: ClassWeavingOptions, setup: Setup) {
    this.#options = options;
    this.index = options.index;
    this.weaver = new Weaver(options.aspects, contextHost(setup, 'inline'));
    this.#infrastructure = new Set(setup.beans.filter((bean) => bean.infrastructure).map((bean) => bean.class?.type));
    this.#neededClasses = options.kinds.flatMap(({ needs = [] }) => needs.map(({ bean }) => bean));
  }

  /** Advises the classes that a module exports, and returns the problems that it found. */
  weave({ classes, instances }: ModuleExports): Problem[] {
    const problems = classes.flatMap((type) => this.#weaveClass(reflect(type)));
    for (const instance of instances) this.#weaveInstance(instance, classes);
    return problems;
  }

  /** Advises a class that a marked module keeps to itself. Only a `module(…)` that covers `modulePath` reaches it. */
  weaveUnexported(type: Class, modulePath: string): Problem[] {
    return this.#chains.has(type) ? [] : this.#weaveClass(reflect(type), modulePath);
  }

  /** The methods of every class that has been matched. */
  candidates(): Candidate[] {
    return [...this.#chains.keys()].flatMap((type) => this.#candidates(reflect(type)));
  }

  beanOf(type: Class): { name: string } {
    return { name: lowerFirst(this.index.nameOf(type)) };
  }

  isInfrastructure(info: ClassInfo): boolean {
    if (this.#infrastructure.has(info.type) || Aspect.on(info)) return true;
    return info.lineage.some((type) => this.#neededClasses.includes(type));
  }

  #weaveClass(info: ClassInfo, modulePath?: string): Problem[] {
    if (this.isInfrastructure(info)) return [];
    const place = this.weaver.locate(info.type).qualifiedName;
    const problems = strayDecorators({ ...this.beanOf(info.type), place }, info, this.#options.kinds);
    const methods = (this.#mayBeAdvised(info) ? this.#candidates(info, modulePath) : [])
      .map((candidate) => ({
        candidate,
        matches: withoutOwnAdvice(candidate, this.weaver.matches(candidate, problems)),
      }))
      .filter(({ matches }) => matches.length > 0);
    // The application's own context may have the missing bean. If it does not, that context reports it.
    const isLeftToContext = this.#options.hasOwnScan && info.marks.length > 0 && problems.every(isMissingBean);
    if (problems.length > 0) return isLeftToContext ? [] : problems;

    const chains = weavePrototype(info, methods, this.#forwarded(info), (...parts) => this.weaver.chain(...parts));
    if (!chains) {
      const message = 'Advice cannot be attached to the class: its prototype is frozen, or a method is read-only.';
      return [problem('FROZEN_BEAN', place, message, 'Leave the class out of the pointcut.')];
    }
    this.#chains.set(info.type, chains);
    return [];
  }

  /**
   * A watch could not reach a method that a router had taken earlier. So under `aop.live`, the router gets a wrapper:
   * of each method that has metadata, as NestJS's handlers do, and of each in a file that a `module(…)` covers.
   */
  #forwarded(info: ClassInfo): string[] {
    const { liveCoverage } = this.#options;
    if (!liveCoverage) return [];
    const mayBeTaken = ({ implementation, declaredBy }: MethodInfo): boolean =>
      hasMetadata(implementation) || liveCoverage.covers(this.index.locate(declaredBy).file);
    return advisableMethods(info, this.beanOf(info.type))
      .filter(mayBeTaken)
      .map(({ name }) => name);
  }

  /** Advises bound methods, and notes function fields. An exported instance bound its methods before weaving. */
  #weaveInstance(instance: object, newClasses: readonly Class[]): void {
    const type = classBehind(instance);
    const chains = type && this.#chains.get(type);
    if (!type || !chains) return;
    if (newClasses.includes(type)) {
      const bound = Object.getOwnPropertyNames(instance).filter((name) => holdsBoundMethod(instance, name));
      if (this.#options.liveCoverage) getOrCreate(this.boundMethods, type, () => []).push(forwardOwn(instance, bound));
      weaveInline(instance, new Map([...chains].filter(([name]) => bound.includes(name))));
    }
    const fields = ownFunctions(instance, reflect(type)).filter(({ name }) => !chains.has(name));
    if (fields.length > 0) this.instanceFields.set(type, fields);
  }

  #mayBeAdvised(info: ClassInfo): boolean {
    const { expressions, locate } = this.weaver;
    if (info.members.length > 0 || info.lineage.some((type) => reflect(type).marks.length > 0)) return true;
    const { name } = this.beanOf(info.type);
    return expressions.some((expression) => mayMatch(expression, info, name, locate));
  }

  #candidates(info: ClassInfo, modulePath?: string): Candidate[] {
    const bean = this.beanOf(info.type);
    const methods = advisableMethods(info, bean).map((method) => this.index.asWritten(method));
    const candidates = this.weaver.candidates(bean, info, methods);
    return modulePath === undefined ? candidates : candidates.map((candidate) => ({ ...candidate, modulePath }));
  }
}

/** A marked function on a prototype runs its own advice, which the class must not add a second time. */
function withoutOwnAdvice({ method }: Candidate, matches: Match[]): Match[] {
  const own = wrappedBy(method.implementation)?.chain?.matches;
  return own ? matches.filter(({ advice }) => !own.some((each) => each.advice === advice)) : matches;
}

function isMissingBean({ code }: Problem): boolean {
  return code === 'MISSING_BEAN';
}

function holdsBoundMethod(instance: object, name: string): boolean {
  const own = Object.getOwnPropertyDescriptor(instance, name);
  return own?.writable === true && typeof own.value === 'function' && own.value.name === `bound ${name}`;
}
