import {
  ApplicationContext,
  StartupError,
  type BeanInfo,
  type BeanPostProcessor,
  type Class,
  type Problem,
  type Setup,
} from '@mini/core';
import { loggerOf } from './aspects/built-in.js';
import { strayDecorators } from './aspects/built-ins.js';
import type { Declared } from './declarations/declaration.js';
import type { Candidate } from './pointcut/match.js';
import { noMatch, unknownClasses } from './pointcut/near-misses.js';
import { undoingInline } from './weaving/inline.js';
import { classOf, Weaver, type Chains, type Weaving } from './weaving/weaver.js';

/** The objects from outside that an open context has woven inline. */
const borrowed = new WeakSet<object>();

/** The weaving of one context: classes are matched while start-up is planned, and other beans as they are built. */
export class ContextWeaving {
  readonly weaver: Weaver;
  /** The chains of each bean whose class is known before it is built. */
  readonly planned = new Map<BeanInfo, Chains>();
  /** The beans that are matched when they are built. */
  readonly open: BeanInfo[] = [];
  readonly #setup: Setup;

  readonly #built = new Map<BeanInfo, Candidate[]>();
  readonly #woven = new WeakSet<object>();
  readonly #isStrict: boolean;
  readonly #isInline: boolean;
  readonly #undoings: (() => void)[] = [];

  constructor(aspects: readonly Declared[], weaving: Weaving, isStrict: boolean, setup: Setup) {
    this.#setup = setup;

    this.#isStrict = isStrict;
    this.#isInline = weaving === 'inline';
    this.weaver = new Weaver(aspects, {
      weaving,
      isContext: true,
      locate: (type) => setup.locate(type),
      logError: (err, message) => loggerOf(setup).error({ err }, message),
      warn: (problem) => setup.warn(problem),
    });
    const problems: Problem[] = [];
    for (const bean of setup.beans) {
      if (bean.class) problems.push(...strayDecorators(bean, bean.class));
      if (bean.infrastructure) continue;
      if (bean.madeBy === 'class')
        this.planned.set(bean, this.weaver.plan(this.weaver.candidates(bean, bean.class!), problems));
      else this.open.push(bean);
    }
    for (const problem of problems) setup.error(problem);
    for (const aspect of aspects) aspect.mayRecurse = this.#reachesItsOwnAdvice(aspect);
  }

  postProcessor(bean: BeanInfo): BeanPostProcessor | undefined {
    const planned = this.planned.get(bean);
    if (planned?.size === 0 && this.weaver.expressions.length === 0) return undefined;
    const byShape = new Map<unknown, Chains>();
    let isFirst = true;
    return (instance) => {
      // A factory may hand on a bean that this context has woven already.
      if (!planned && this.#woven.has(instance)) return instance;
      if (!planned && borrowed.has(instance)) throw new StartupError([sharedObject(bean)]);
      const problems: Problem[] = [];
      const chains = planned ?? this.#matchInstance(bean, instance, byShape, problems);
      if (isFirst && (chains.size > 0 || this.weaver.expressions.length > 0))
        this.weaver.checkFields(bean, instance, planned ? bean.class! : classOf(instance), chains);
      isFirst = false;
      if (this.#isInline && !planned && bean.scope === 'singleton' && chains.size > 0) this.#borrow(instance, chains);
      const woven = problems.length === 0 ? this.weaver.attach(bean, instance, chains, problems) : instance;
      if (problems.length > 0) throw new StartupError(problems);
      if (chains.size > 0 && this.open.length > 0) this.#woven.add(woven);
      return woven;
    };
  }

  /** Gives back the objects that were woven inline and may outlive the context. */
  close(): void {
    for (const undo of this.#undoings.splice(0)) undo();
  }

  /** The methods that are known so far. For a bean that has not been built, those of its declared class. */
  candidates(): Candidate[] {
    return [...this.planned.keys(), ...this.open].flatMap(
      (bean) => this.#built.get(bean) ?? (bean.class ? this.weaver.candidates(bean, bean.class) : []),
    );
  }

  /** Reports the expressions that match nothing, and the class names in them that name nothing. */
  reportIdle(stage: 'planned' | 'built'): void {
    const setup = this.#setup;
    const unbuilt = this.open.filter(
      (bean) => !this.#built.has(bean) && (stage === 'planned' || bean.scope !== 'singleton' || bean.lazy),
    );
    const mayYetMatch = unbuilt.flatMap((bean) => (bean.class ? this.weaver.candidates(bean, bean.class) : []));
    const idle = this.weaver.unmatched(mayYetMatch);
    const untyped = unbuilt.filter((bean) => !bean.class).map(({ name }) => name);
    for (const expression of idle) {
      const problem = noMatch(expression, this.candidates());
      if (untyped.length > 0)
        setup.warn({
          ...problem,
          message: `${problem.message}\nIt may yet match what a factory makes: ${untyped.join(', ')}.`,
        });
      else if (this.#isStrict) setup.error(problem);
      else setup.warn(problem);
    }
    const classes = (): Class[] => [
      ...setup.classes,
      ...setup.beans.flatMap((bean) => bean.class?.lineage ?? []),
      ...[...this.#built.values()].flatMap(([first]) => first?.beanClass.lineage ?? []),
    ];
    for (const expression of this.weaver.expressions.filter((each) => !idle.includes(each))) {
      for (const { name, hint } of unknownClasses(expression, classes, (type) => setup.locate(type))) {
        const message = `No bean or scanned module has a class "${name}".`;
        setup[this.#isStrict && hint ? 'error' : 'warn']({
          code: 'CLASS_NOT_FOUND',
          place: expression.place,
          message,
          remedy: `${hint}Check its spelling and package.`,
        });
      }
    }
  }

  #borrow(instance: object, chains: Chains): void {
    borrowed.add(instance);
    this.#undoings.push(undoingInline(instance, chains), () => borrowed.delete(instance));
  }

  #matchInstance(bean: BeanInfo, instance: object, byShape: Map<unknown, Chains>, problems: Problem[]): Chains {
    // A prototype factory makes many objects of one class, or many literals with the same methods.
    const { type } = classOf(instance);
    const literal = type === Object ? this.weaver.candidatesOf(bean, instance) : undefined;
    const shape = literal?.map(({ method }) => `${method.isAsync} ${method.name}`).join() ?? type;
    let chains = byShape.get(shape);
    if (!chains) {
      const candidates = literal ?? this.weaver.candidatesOf(bean, instance);
      this.#built.set(bean, candidates);
      chains = this.weaver.plan(candidates, problems);
      if (problems.length === 0) byShape.set(shape, chains);
    }
    return chains;
  }

  #reachesItsOwnAdvice(aspect: Declared): boolean {
    const setup = this.#setup;
    const reached = new Set(aspect.beans);
    for (const bean of reached) for (const other of setup.dependenciesOf(bean)) reached.add(other);
    return [...reached].some((bean) => {
      if (bean.class?.type === ApplicationContext) return true;
      if (bean.infrastructure) return false;
      const chains = this.planned.get(bean);
      if (chains) return [...chains.values()].some(({ matches }) => matches.some((match) => match.aspect === aspect));
      return (
        !bean.class ||
        this.weaver.candidates(bean, bean.class).some((candidate) => this.weaver.isAdvisedBy(aspect, candidate))
      );
    });
  }
}

function sharedObject({ place }: BeanInfo): Problem {
  return {
    code: 'SHARED_BEAN',
    place,
    message: 'Another open context has woven this very object inline, so their advice would mix.',
    remedy: 'Close that context first, give each its own object, or use proxy weaving.',
  };
}
