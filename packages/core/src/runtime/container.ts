import type { Definition } from '../discovery/definition.js';
import { isKey, type BeanKey } from '../metadata/token.js';
import { ambiguousBean, missingBean, remedyForMissing } from '../plan/lookup-problems.js';
import type { Plan } from '../plan/plan.js';
import type { Wire } from '../plan/wiring.js';
import { problemsIn } from '../problems/foreign-error.js';
import { ProblemError, StartupError } from '../problems/problem.js';
import { Assembler } from './assembler.js';
import { BeanMethods } from './bean-methods.js';
import { Providers, type Provider } from './providers.js';
import type { RequestScope } from './request-scope.js';
import { Singletons } from './singletons.js';
import { standIn } from './stand-in.js';

interface Services {
  readonly requests: RequestScope;
  readonly mask: (text: string) => string;
  readonly logFailure: (error: unknown) => void;
}

/** The last step of start-up: carries out a plan, and then hands out its beans. */
export class Container {
  readonly #plan: Plan;
  readonly #singletons: Singletons;
  readonly #providers: Providers;
  readonly #beanMethods: BeanMethods;
  #isClosed = false;

  constructor(plan: Plan, { requests, mask, logFailure }: Services) {
    const assembler = new Assembler(plan.hooks);
    this.#plan = plan;
    this.#singletons = new Singletons(plan, assembler, {
      valueOf: (wire) => (wire.kind === 'bean' ? this.get(wire.bean) : this.#providerOf(wire)()),
      prepare: (bean, target) => this.#beanMethods.redirect(bean, target),
      mask,
      explain({ place, name }, error) {
        const problem = {
          code: 'BEAN_FAILED',
          place,
          message: `Building "${name}" failed`,
          remedy: 'The error came from its constructor, factory or init method.',
        };
        const problems = problemsIn(error, problem, mask);
        return problems.length === 1 ? new ProblemError(problems[0]!) : new StartupError(problems);
      },
      logFailure,
    });
    this.#providers = new Providers(plan, assembler, requests, {
      providerOf: (wire) => this.#providerOf(wire),
      targetOf: (owner) => this.#singletons.get(owner).target,
      logFailure,
    });
    this.#beanMethods = new BeanMethods(plan.index, {
      get: (bean) => this.get(bean),
      start: (bean) => this.#singletons.start(this.#singletons.groupsFor(bean)),
      createWith: (bean, args) => this.#providers.createWith(bean, args),
    });
  }

  start(): Promise<void> {
    this.#providers.prepare();
    return this.#singletons.start(this.#plan.eager).finally(() => this.#beanMethods.started());
  }

  async close(): Promise<void> {
    try {
      await this.#singletons.close();
    } finally {
      this.#isClosed = true;
      for (const hooks of this.#plan.hooks) hooks.closed?.();
    }
  }

  get(bean: Definition): unknown {
    if (bean.scope !== 'singleton') return this.#providers.of(bean)();
    if (this.#isClosed && !this.#singletons.has(bean)) throw closed(bean.place);
    return this.#singletons.get(bean).exposed;
  }

  getAll(ref: BeanKey): unknown[] {
    this.#checkQuestion(ref, 'getBeans');
    return this.#plan.index.all(ref).map((bean) => this.get(bean));
  }

  /** A function that answers `getBean(ref)`. */
  providerFor(ref: BeanKey | string): Provider {
    this.#checkQuestion(ref, 'getBean');
    const { index, inactive } = this.#plan;
    const best = index.best(ref);
    if (best.length === 1) return this.#providerOf({ kind: 'bean', bean: best[0]! });
    const question = { place: 'getBean', ref };
    throw new ProblemError(
      best.length > 1
        ? ambiguousBean(question, best)
        : missingBean(question, remedyForMissing(question, index, inactive)),
    );
  }

  #checkQuestion(ref: unknown, place: string): void {
    if (this.#isClosed) throw closed(place);
    if (typeof ref !== 'string' && !isKey(ref))
      throw new TypeError(`${place} takes a class, a token or a name, not ${String(ref)}.`);
  }

  #providerOf(wire: Wire): Provider {
    if (wire.kind === 'constant') return () => wire.value;
    if (wire.kind === 'list') {
      const items = wire.items.map((item) => this.#providerOf(item));
      return () => items.map((item) => item());
    }
    const { bean } = wire;
    if (wire.kind === 'stand-in') {
      return () => {
        let kept: unknown;
        return standIn(bean, () => (bean.scope === 'request' ? this.get(bean) : (kept ??= this.get(bean))));
      };
    }
    if (bean.scope !== 'singleton') return this.#providers.of(bean);
    let instance: unknown;
    return () => (instance ??= this.get(bean));
  }
}

function closed(place: string): ProblemError {
  return new ProblemError({
    code: 'CONTEXT_CLOSED',
    place,
    message: 'The context is closed.',
    remedy: 'Finish the work before close(), or create a new context.',
  });
}
