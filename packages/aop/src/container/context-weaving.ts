import {
  ApplicationContext,
  StartupError,
  type BeanInfo,
  type BeanPostProcessor,
  type Problem,
  type Setup,
} from '@mini/core';
import { getOrCreate } from '../../../internal/memoize.js';
import { problem } from '../../../internal/problems.js';
import { SHARED_CONTEXT } from '../../../internal/shared-keys.js';
import type { BeanAspect } from '../declarations/bean-aspect.js';
import { isNameless } from '../pointcut/class-of.js';
import type { Candidate } from '../pointcut/match.js';
import { contextHost, declaredClasses } from '../weaving/context-host.js';
import { reportIdlePointcuts, type KnownCode } from '../weaving/idle-pointcuts.js';
import { undoingInline } from '../weaving/inline.js';
import { skippedSelfCalls } from '../weaving/self-calls.js';
import { Weaver, type Chains, type Weaving } from '../weaving/weaver.js';

/** The chains of a factory's beans, keyed by their class and then by an object literal's list of methods. */
type ChainsByClass = WeakMap<object, Map<string, Chains>>;

/** Singletons from factories or values that an open context has woven inline. No second context may weave them. */
const borrowed = new WeakSet<object>();

/** Weaves one context's beans. Classes are matched during planning, and factories' beans as they are built. */
export class ContextWeaving {
  readonly weaver: Weaver;
  /** The chains of each bean whose class is known before it is built. */
  readonly planned = new Map<BeanInfo, Chains>();
  /** The beans whose class is unknown until they are built, such as a factory's. */
  readonly unplannedBeans: BeanInfo[] = [];
  readonly #setup: Setup;
  readonly #built = new Map<BeanInfo, Candidate[]>();
  readonly #woven = new WeakSet<object>();
  readonly #isStrict: boolean;
  readonly #isInline: boolean;
  readonly #undoSteps: (() => void)[] = [];

  constructor(aspects: readonly BeanAspect[], weaving: Weaving, isStrict: boolean, setup: Setup) {
    this.#setup = setup;
    this.#isStrict = isStrict;
    this.#isInline = weaving === 'inline';
    this.weaver = new Weaver(aspects, contextHost(setup, weaving));
    const problems: Problem[] = [];
    for (const bean of setup.beans) {
      if (bean.infrastructure) continue;
      if (bean.madeBy === 'class') this.planned.set(bean, this.weaver.plan(this.#declaredCandidates(bean), problems));
      else this.unplannedBeans.push(bean);
    }
    for (const each of problems) setup.error(each);
    if (!this.#isInline) for (const each of [...this.planned.values()].flatMap(skippedSelfCalls)) setup.warn(each);
    for (const aspect of aspects) aspect.mayRecurse = this.#reachesItsOwnAdvice(aspect);
  }

  postProcessor(bean: BeanInfo): BeanPostProcessor | undefined {
    const planned = this.planned.get(bean);
    if (planned?.size === 0 && this.weaver.expressions.length === 0) return undefined;
    const byClass: ChainsByClass = new WeakMap();
    let isFirst = true;
    return (instance) => {
      // A factory may hand on a bean that this context has woven already.
      if (!planned && this.#woven.has(instance)) return instance;
      if (!planned && borrowed.has(instance)) throw new StartupError([sharedObject(bean)]);
      const problems: Problem[] = [];
      const chains = planned ?? this.#matchInstance(bean, instance, byClass, problems);
      if (isFirst && (chains.size > 0 || this.weaver.expressions.length > 0)) {
        const declaredClass = planned ? bean.class : undefined;
        this.weaver.checkFields(bean, instance, declaredClass ?? this.weaver.classOf(instance), chains);
      }
      isFirst = false;
      if (this.#isInline && !planned && bean.scope === 'singleton' && chains.size > 0) this.#borrow(instance, chains);
      const woven = problems.length === 0 ? this.weaver.attach(bean, instance, chains, problems) : instance;
      if (problems.length > 0) throw new StartupError(problems);
      if (chains.size > 0 && this.unplannedBeans.length > 0) this.#woven.add(woven);
      return woven;
    };
  }

  /** Removes the inline advice from objects that may outlive the context. */
  close(): void {
    for (const undo of this.#undoSteps.splice(0)) undo();
  }

  /** The methods of all beans. */
  candidates(): Candidate[] {
    return [...this.planned.keys(), ...this.unplannedBeans].flatMap((bean) => this.candidatesOf(bean));
  }

  /** For a bean that is not built yet, these are the methods of its declared class. */
  candidatesOf(bean: BeanInfo): Candidate[] {
    return this.#built.get(bean) ?? this.#declaredCandidates(bean);
  }

  /**
   * Reports the expressions that match nothing, and the class names in them that name nothing. `replaced` are the
   * beans whose place a test's overrides have taken, which still count as matches.
   */
  reportIdle(stage: 'planned' | 'built', replaced: readonly BeanInfo[]): void {
    const setup = this.#setup;
    const pending = this.unplannedBeans.filter(
      (bean) => !this.#built.has(bean) && (stage === 'planned' || bean.scope !== 'singleton' || bean.lazy),
    );
    const unbuilt = [...pending, ...replaced];
    const known: KnownCode = {
      candidates: () => this.candidates(),
      classes: () => [
        ...declaredClasses(setup),
        ...replaced.flatMap((bean) => bean.class?.lineage ?? []),
        ...[...this.#built.values()].flatMap(([first]) => first?.beanClass.lineage ?? []),
      ],
      unbuilt: unbuilt.flatMap((bean) => this.#declaredCandidates(bean)),
      functions: SHARED_CONTEXT in globalThis ? 'register' : 'none',
      untyped: unbuilt.filter((bean) => !bean.class).map(({ name }) => name),
    };
    reportIdlePointcuts(this.weaver, known, this.#isStrict, setup);
  }

  #declaredCandidates(bean: BeanInfo): Candidate[] {
    return bean.class ? this.weaver.candidates(bean, bean.class) : [];
  }

  #borrow(instance: object, chains: Chains): void {
    borrowed.add(instance);
    this.#undoSteps.push(undoingInline(instance, chains), () => borrowed.delete(instance));
  }

  #matchInstance(bean: BeanInfo, instance: object, byClass: ChainsByClass, problems: Problem[]): Chains {
    // Cache the chains, since a prototype factory makes many objects of one class, or literals of one shape.
    const info = this.weaver.classOf(instance);
    const literal = isNameless(info.type) ? this.weaver.instanceCandidates(bean, instance, info) : undefined;
    const shape = literal?.map(({ method }) => `${method.isAsync} ${method.name}`).join() ?? '';
    const byShape = getOrCreate(byClass, info.type, () => new Map());
    let chains = byShape.get(shape);
    if (!chains) {
      const candidates = literal ?? this.weaver.instanceCandidates(bean, instance, info);
      this.#built.set(bean, candidates);
      chains = this.weaver.plan(candidates, problems);
      if (problems.length === 0) byShape.set(shape, chains);
    }
    return chains;
  }

  #reachesItsOwnAdvice(aspect: BeanAspect): boolean {
    const setup = this.#setup;
    const reached = new Set(aspect.beans);
    for (const bean of reached) for (const other of setup.dependenciesOf(bean)) reached.add(other);
    return [...reached].some((bean) => {
      if (bean.class?.type === ApplicationContext) return true;
      if (bean.infrastructure) return false;
      const chains = this.planned.get(bean);
      if (chains) return [...chains.values()].some(({ matches }) => matches.some((match) => match.aspect === aspect));
      return !bean.class || this.#declaredCandidates(bean).some((each) => this.weaver.isAdvisedBy(aspect, each));
    });
  }
}

function sharedObject({ place }: BeanInfo): Problem {
  const message = 'Another open context has woven this very object inline, so their advice would mix.';
  const remedy = 'Close that context first, give each its own object, or use proxy weaving.';
  return problem('SHARED_BEAN', place, message, remedy);
}
