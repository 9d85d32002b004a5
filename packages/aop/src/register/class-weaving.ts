import { reflect, type Class, type ClassInfo, type Problem, type Setup } from '@mini/core';
import { lowerFirst } from '../../../internal/names.js';
import { problem } from '../../../internal/problems.js';
import type { Chain } from '../chain/chain.js';
import type { BeanAspect } from '../declarations/bean-aspect.js';
import { Aspect } from '../declarations/decorators.js';
import { strayDecorators } from '../declarations/from-kinds.js';
import type { AspectKind } from '../kinds/aspect-kind.js';
import type { Candidate } from '../pointcut/match.js';
import { mayMatch } from '../pointcut/may-match.js';
import { INSPECT_HINT } from '../pointcut/near-misses.js';
import { contextHost } from '../weaving/context-host.js';
import { reportIdlePointcuts } from '../weaving/idle-pointcuts.js';
import { weaveInline } from '../weaving/inline.js';
import { weavePrototype } from '../weaving/prototype.js';
import { Weaver, type Chains } from '../weaving/weaver.js';
import { classBehind, type ClassIndex, type ModuleExports } from './class-index.js';

interface ClassWeavingOptions {
  readonly aspects: readonly BeanAspect[];
  readonly kinds: readonly AspectKind[];
  readonly index: ClassIndex;
  /** Whether the application has a context of its own, which scans for components. */
  readonly hasOwnScan: boolean;
}

/** Advises the classes of an application that has no container, as its modules report them. */
export class ClassWeaving {
  readonly weaver: Weaver;
  readonly #options: ClassWeavingOptions;
  readonly #setup: Setup;
  readonly #chains = new Map<Class, Chains>();
  /** The classes of the aspects and of the beans that they need. These are never advised. */
  readonly #infrastructure: ReadonlySet<unknown>;
  readonly #neededClasses: readonly unknown[];

  constructor(options: ClassWeavingOptions, setup: Setup) {
    this.#options = options;
    this.#setup = setup;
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

  /** Guards the advice on classes that the aspects' own modules import, since that advice can call those classes. */
  guardRecursion(): void {
    const matches = [...this.#chains.values()].flatMap((chains) =>
      [...chains.values()].flatMap((each) => each.matches),
    );
    for (const { aspect, advice } of matches) if (!advice.aspectKind) aspect.mayRecurse = true;
  }

  /** Warns of pointcuts that have matched nothing. Under `aop.strict`, it returns them as errors instead. */
  reportIdle(isStrict: boolean, root: string): Problem[] {
    const problems: Problem[] = [];
    const candidates = (): Candidate[] => [...this.#chains.keys()].flatMap((type) => this.#candidates(reflect(type)));
    const classes = (): Class[] => this.#options.index.classes.flatMap((type) => reflect(type).lineage);
    const explain = (found: Problem): Problem => {
      // Drop the hint about `mini inspect`, which sees only a container's beans.
      if (this.#chains.size > 0) return { ...found, remedy: found.remedy.replace(INSPECT_HINT, '') };
      const remedy = `No module under ${root} has exported a class. Set aop.root to the folder of the modules, and run node --import @mini/aop/register. A bundle cannot be advised.`;
      return { ...found, remedy };
    };
    reportIdlePointcuts(this.weaver, { candidates, classes }, isStrict, {
      error: (found) => problems.push(explain(found)),
      warn: (found) => this.#setup.warn(explain(found)),
    });
    return problems;
  }

  /** Disables all advice, since the application's classes may still be used after the context has closed. */
  close(): void {
    for (const aspect of this.#options.aspects) {
      aspect.enabled = false;
      this.weaver.refresh(aspect);
    }
  }

  #weaveClass(info: ClassInfo): Problem[] {
    if (this.#isInfrastructure(info)) return [];
    const place = this.weaver.locate(info.type).qualifiedName;
    const problems = strayDecorators({ ...beanOf(info.type), place }, info, this.#options.kinds);
    const methods = (this.#mayBeAdvised(info) ? this.#candidates(info) : [])
      .map((candidate) => ({ candidate, matches: this.weaver.matches(candidate, problems) }))
      .filter(({ matches }) => matches.length > 0);
    // The application's own context may have the missing bean. If it does not, that context reports it.
    const isLeftToContext = this.#options.hasOwnScan && info.marks.length > 0 && problems.every(isMissingBean);
    if (problems.length > 0) return isLeftToContext ? [] : problems;

    const chains = weavePrototype(info, methods, (...parts) => this.weaver.chain(...parts));
    if (!chains) {
      const message = 'Advice cannot be attached to the class: its prototype is frozen, or a method is read-only.';
      return [problem('FROZEN_BEAN', place, message, 'Leave the class out of the pointcut.')];
    }
    this.#chains.set(info.type, chains);
    return [];
  }

  /** Advises bound methods, and warns of function fields. An exported instance bound its methods before weaving. */
  #weaveInstance(instance: object, newClasses: readonly Class[]): void {
    const type = classBehind(instance);
    const chains = type && this.#chains.get(type);
    if (!type || !chains) return;
    if (newClasses.includes(type))
      weaveInline(instance, new Map([...chains].filter(([, chain]) => holdsBoundMethod(instance, chain))));
    this.weaver.checkFields(beanOf(type), instance, reflect(type), chains);
  }

  #mayBeAdvised(info: ClassInfo): boolean {
    const { expressions, locate } = this.weaver;
    if (info.members.length > 0 || info.lineage.some((type) => reflect(type).marks.length > 0)) return true;
    const { name } = beanOf(info.type);
    return expressions.some((expression) => mayMatch(expression, info, name, locate));
  }

  #candidates(info: ClassInfo): Candidate[] {
    return this.weaver.candidates(beanOf(info.type), info);
  }

  #isInfrastructure(info: ClassInfo): boolean {
    if (this.#infrastructure.has(info.type) || Aspect.on(info)) return true;
    return info.lineage.some((type) => this.#neededClasses.includes(type));
  }
}

function beanOf(type: Class): { name: string } {
  return { name: lowerFirst(type.name) };
}

function isMissingBean({ code }: Problem): boolean {
  return code === 'MISSING_BEAN';
}

function holdsBoundMethod(instance: object, { candidate: { method } }: Chain): boolean {
  const own = Object.getOwnPropertyDescriptor(instance, method.name);
  return own?.writable === true && typeof own.value === 'function' && own.value.name === `bound ${method.name}`;
}
