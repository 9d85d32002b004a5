import type { Definition } from '../discovery/definition.js';
import { buildOrder, type Group } from '../plan/build-order.js';
import { asyncNotAllowed, startsAsynchronously } from '../plan/checks.js';
import { components } from '../plan/components.js';
import type { Plan } from '../plan/plan.js';
import { beansIn, type Wire } from '../plan/wiring.js';
import { ProblemError } from '../problems/problem.js';
import { setField, type Assembler } from './assembler.js';
import { closeAll, initHooks, type Started } from './lifecycle.js';

interface Instance {
  /** What was constructed. Hooks and `@Bean` methods run on it. */
  readonly target: unknown;
  /** What everyone else is given. */
  readonly exposed: unknown;
}

/** Building yields each promise that it meets, so that one piece of code serves start-up and `getBean`. */
type Steps = Generator<{ bean: Definition; promise: Promise<unknown> }, void, unknown>;

interface Surroundings {
  valueOf(wire: Wire): unknown;
  /** Called on a new instance before anything else sees it. */
  prepare(bean: Definition, target: object): void;
  /** What to throw for an error from a bean's own code. */
  explain(bean: Definition, error: unknown): Error;
  logFailure(error: unknown): void;
  readonly mask: (text: string) => string;
}

/** Builds singletons after their dependencies, and closes them before. */
export class Singletons {
  readonly #plan: Plan;
  readonly #assembler: Assembler;
  readonly #surroundings: Surroundings;
  readonly #instances = new Map<Definition, Instance>();
  readonly #constructing = new Set<Definition>();
  readonly #abandoned: Started[] = [];
  #started: Started[] = [];

  constructor(plan: Plan, assembler: Assembler, surroundings: Surroundings) {
    this.#plan = plan;
    this.#assembler = assembler;
    this.#surroundings = surroundings;
  }

  has(bean: Definition): boolean {
    return this.#instances.has(bean);
  }

  get(bean: Definition): Instance {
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
      waiting.promise.catch((error) => this.#surroundings.logFailure(error));
      steps.throw(new ProblemError(asyncNotAllowed(waiting.bean)));
    }
    return this.#instances.get(bean)!;
  }

  async start(groups: readonly Group[]): Promise<void> {
    const steps = this.#build(groups);
    let step = steps.next();
    while (!step.done)
      step = await step.value.promise.then(
        (value) => steps.next(value),
        (error) => steps.throw(error),
      );
  }

  close(): Promise<void> {
    this.#started = [...this.#inClosingOrder(), ...this.#abandoned];
    // A hook may still wake a lazy bean, which then is next in line.
    return closeAll(() => this.#started.pop(), this.#surroundings.mask);
  }

  /** What is still to be built for a bean. */
  groupsFor(bean: Definition): Group[] {
    return buildOrder([bean], this.#plan.wirings, (other) => this.has(other));
  }

  *#build(groups: readonly Group[]): Steps {
    for (const group of groups) {
      const unstarted: Started[] = [];
      const lateFields: [Definition, () => void][] = [];
      const inGroup =
        group.length === 1 ? (bean: Definition) => bean === group[0] : Set.prototype.has.bind(new Set(group));
      let current = group[0]!;
      try {
        for (current of group) {
          if (current.scope !== 'singleton' || this.has(current)) continue;
          const bean = current;
          this.#beginConstructing(bean);
          let product: unknown;
          try {
            product = this.#construct(bean);
            if (bean.madeBy === 'factory' && product instanceof Promise) product = yield { bean, promise: product };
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
            if (outcome instanceof Promise) yield { bean: current, promise: outcome };
          }
          this.#started.push(started);
        }
      } catch (error) {
        this.#abandon(unstarted, current);
        throw this.#surroundings.explain(current, error);
      }
    }
  }

  /** A lazy bean that failed is built afresh the next time. What a factory made may be open already, so it is closed. */
  #abandon(group: readonly Started[], culprit: Definition): void {
    const done = new Set(this.#started);
    for (const each of group.filter((member) => !done.has(member))) {
      this.#instances.delete(each.bean);
      if (each.bean.madeBy === 'factory' && each.bean !== culprit) this.#abandoned.push(each);
    }
  }

  #beginConstructing(bean: Definition): void {
    if (this.#constructing.has(bean)) {
      const open = [...this.#constructing];
      const path = [...open.slice(open.indexOf(bean)), bean].map(({ name }) => name).join(' -> ');
      throw new ProblemError({
        code: 'DEPENDENCY_CYCLE',
        place: bean.place,
        message: `It was asked for while it was still being constructed: ${path}.`,
        remedy: 'Ask for it later, in a @PostConstruct method or on first use.',
      });
    }
    this.#constructing.add(bean);
  }

  #construct(bean: Definition): unknown {
    const args = this.#plan.wirings.get(bean)!.args.map((wire) => this.#surroundings.valueOf(wire));
    if (bean.madeBy === 'class') return this.#plan.bound.get(bean) ?? Reflect.construct(bean.make, args);
    return this.#assembler.callFactory(bean, bean.owner && this.get(bean.owner).target, args);
  }

  /** Injects and publishes a product. Says whether it is this bean's to start. */
  #admit(
    bean: Definition,
    target: unknown,
    inGroup: (other: Definition) => boolean,
    lateFields: [Definition, () => void][],
  ): boolean {
    if (!this.#assembler.isNew(bean, target)) {
      this.#instances.set(bean, { target, exposed: target });
      return false;
    }
    const wires = this.#plan.wirings.get(bean)!.fields;
    for (const [index, field] of bean.fields.entries()) {
      const inject = (): void => setField(target, field, this.#surroundings.valueOf(wires[index]!));
      if (beansIn([wires[index]!], 'bean').every((other) => this.has(other) || !inGroup(other))) inject();
      else lateFields.push([bean, inject]);
    }
    this.#surroundings.prepare(bean, target);
    const exposed = this.#assembler.postProcessor(bean)?.(target) ?? target;
    this.#assembler.remember(exposed);
    this.#instances.set(bean, { target, exposed });
    return bean.madeBy !== 'value';
  }

  /** The order of starting, but for a bean that was built after one that holds its stand-in. The last closes first. */
  #inClosingOrder(): Started[] {
    const { wirings } = this.#plan;
    const positions = new Map(this.#started.map(({ bean }, position) => [bean, position]));
    const groups = components(positions.keys(), (bean) => [
      ...wirings.get(bean)!.dependencies,
      ...wirings.get(bean)!.deferred,
    ]);
    return groups.flatMap((group) =>
      group
        .flatMap((bean) => positions.get(bean) ?? [])
        .sort((a, b) => a - b)
        .map((position) => this.#started[position]!),
    );
  }
}
