import { isPromise } from 'node:util/types';
import { problem } from '../../../internal/problems.js';
import type { BeanDefinition } from '../discovery/definition.js';
import { buildOrder, type Group } from '../plan/build-order.js';
import { asyncNotAllowed, startsAsynchronously } from '../plan/checks.js';
import { stronglyConnected } from '../plan/graph.js';
import type { Plan } from '../plan/plan.js';
import { beansIn, type ResolvedDependency } from '../plan/resolve-dependencies.js';
import { ProblemError } from '../problems/problem.js';
import { setField, type Assembler } from './assembler.js';
import type { Closing } from './closing.js';
import { initHooks, isPending, type StartedBean } from './lifecycle.js';

interface Instance {
  /** What was constructed. Hooks and `@Bean` methods run on it. */
  readonly target: unknown;
  /** What everyone else is given. */
  readonly exposed: unknown;
}

/** Building yields each promise that it meets, so that one piece of code serves start-up and `getBean`. */
type Steps = Generator<{ bean: BeanDefinition; promise: Promise<unknown> }, void, unknown>;

interface ContainerAccess {
  valueOf(dependency: ResolvedDependency): unknown;
  /** Called on a new instance before anything else sees it. */
  prepare(bean: BeanDefinition, target: object): void;
  /** What to throw for an error from a bean's own code. */
  explain(bean: BeanDefinition, error: unknown): Error;
  logFailure(error: unknown): void;
}

/** Builds singletons after their dependencies, and closes them before. */
export class Singletons {
  readonly #plan: Plan;
  readonly #assembler: Assembler;
  readonly #container: ContainerAccess;
  readonly #instances = new Map<BeanDefinition, Instance>();
  readonly #constructing = new Set<BeanDefinition>();
  readonly #abandoned: StartedBean[] = [];
  #started: StartedBean[] = [];

  constructor(plan: Plan, assembler: Assembler, container: ContainerAccess) {
    this.#plan = plan;
    this.#assembler = assembler;
    this.#container = container;
  }

  has(bean: BeanDefinition): boolean {
    return this.#instances.has(bean);
  }

  get(bean: BeanDefinition): Instance {
    const built = this.#instances.get(bean);
    if (built) return built;
    const groups = this.groupsFor(bean);
    const slow = groups
      .flat()
      .find((member) => !this.has(member) && !this.#constructing.has(member) && startsAsynchronously(member));
    if (slow) throw new ProblemError(asyncNotAllowed(slow));
    const steps = this.#build(groups);
    const waiting = steps.next().value;
    if (waiting) {
      waiting.promise.catch((error) => this.#container.logFailure(error));
      steps.throw(new ProblemError(asyncNotAllowed(waiting.bean)));
    }
    return this.#instances.get(bean)!;
  }

  /** After an interruption, the bean under way finishes starting, so that it can be closed. Then this rejects. */
  async start(groups: readonly Group[], interruption?: AbortSignal): Promise<void> {
    const steps = this.#build(groups, interruption);
    let step = steps.next();
    while (!step.done)
      step = await step.value.promise.then(
        (value) => steps.next(value),
        (error) => steps.throw(error),
      );
  }

  close(closing: Closing): Promise<void> {
    this.#started = [...this.#inClosingOrder(), ...this.#abandoned];
    // A hook may still wake a lazy bean, which then is next in line.
    return closing.closeAll(this.#started);
  }

  /** What is still to be built for a bean. */
  groupsFor(bean: BeanDefinition): Group[] {
    return buildOrder([bean], this.#plan.resolved, (other) => this.has(other));
  }

  *#build(groups: readonly Group[], interruption?: AbortSignal): Steps {
    for (const group of groups) {
      interruption?.throwIfAborted();
      const unstarted: StartedBean[] = [];
      const lateFields: [BeanDefinition, () => void][] = [];
      const members = group.length > 1 ? new Set(group) : undefined;
      const inGroup = (bean: BeanDefinition): boolean => members?.has(bean) ?? bean === group[0];
      let current = group[0]!;
      try {
        for (current of group) {
          if (current.scope !== 'singleton' || this.has(current)) continue;
          const bean = current;
          this.#beginConstructing(bean);
          let product: unknown;
          try {
            product = this.#construct(bean);
            if (bean.madeBy === 'factory' && isPromise(product)) product = yield { bean, promise: product };
          } finally {
            this.#constructing.delete(bean);
          }
          if (this.#admit(bean, product, inGroup, lateFields)) unstarted.push({ bean, target: product as object });
        }
        for (const [bean, inject] of lateFields) {
          current = bean;
          inject();
        }
        for (let done = 0; done < unstarted.length; done++) {
          const started = unstarted[done]!;
          current = started.bean;
          for (const hook of initHooks(current, started.target)) {
            const outcome: unknown = hook.call(started.target);
            if (isPending(outcome, started.target)) yield { bean: current, promise: Promise.resolve(outcome) };
          }
          this.#started.push(started);
        }
      } catch (error) {
        this.#abandon(unstarted, current);
        throw this.#container.explain(current, error);
      }
    }
  }

  /** A lazy bean that failed is built afresh the next time. What a factory made may be open already, so it is closed. */
  #abandon(group: readonly StartedBean[], culprit: BeanDefinition): void {
    const done = new Set(this.#started);
    for (const each of group.filter((member) => !done.has(member))) {
      this.#instances.delete(each.bean);
      if (each.bean.madeBy === 'factory' && each.bean !== culprit) this.#abandoned.push(each);
    }
  }

  #beginConstructing(bean: BeanDefinition): void {
    if (this.#constructing.has(bean)) {
      const open = [...this.#constructing];
      const path = [...open.slice(open.indexOf(bean)), bean].map(({ name }) => name).join(' -> ');
      const message = `It was asked for while it was still being constructed: ${path}.`;
      const remedy = 'Ask for it later, in a @PostConstruct method or on first use.';
      throw new ProblemError(problem('DEPENDENCY_CYCLE', bean.place, message, remedy));
    }
    this.#constructing.add(bean);
  }

  #construct(bean: BeanDefinition): unknown {
    const args = this.#plan.resolved.of(bean).args.map((dependency) => this.#container.valueOf(dependency));
    if (bean.madeBy === 'class') return this.#plan.bound.get(bean) ?? Reflect.construct(bean.make, args);
    return this.#assembler.callFactory(bean, bean.owner && this.get(bean.owner).target, args);
  }

  /** Injects and publishes a product. Says whether it is this bean's to start. */
  #admit(
    bean: BeanDefinition,
    target: unknown,
    inGroup: (other: BeanDefinition) => boolean,
    lateFields: [BeanDefinition, () => void][],
  ): boolean {
    if (!this.#assembler.isNew(bean, target)) {
      this.#instances.set(bean, { target, exposed: target });
      return false;
    }
    const dependencies = this.#plan.resolved.of(bean).fields;
    for (const [index, field] of bean.fields.entries()) {
      const inject = (): void => setField(target, field, this.#container.valueOf(dependencies[index]!));
      if (beansIn([dependencies[index]!], 'bean').every((other) => this.has(other) || !inGroup(other))) inject();
      else lateFields.push([bean, inject]);
    }
    this.#container.prepare(bean, target);
    const exposed = this.#assembler.postProcessor(bean)?.(target) ?? target;
    this.#assembler.remember(exposed);
    this.#instances.set(bean, { target, exposed });
    return bean.madeBy !== 'value';
  }

  /** The order of starting, but for a bean that was built after one that holds its stand-in. The last closes first. */
  #inClosingOrder(): StartedBean[] {
    const { resolved } = this.#plan;
    const positions = new Map(this.#started.map(({ bean }, position) => [bean, position]));
    const groups = stronglyConnected(positions.keys(), (bean) => [
      ...resolved.of(bean).dependencies,
      ...resolved.of(bean).deferred,
    ]);
    return groups.flatMap((group) =>
      group
        .flatMap((bean) => positions.get(bean) ?? [])
        .sort((a, b) => a - b)
        .map((position) => this.#started[position]!),
    );
  }
}
