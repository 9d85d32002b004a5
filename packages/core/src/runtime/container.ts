import { lazy } from '../../../internal/memoize.js';
import { problem } from '../../../internal/problems.js';
import type { BeanDefinition } from '../discovery/definition.js';
import { isKey, type BeanKey } from '../metadata/token.js';
import { ambiguousBean, missingBean, remedyForMissing } from '../plan/lookup-problems.js';
import type { Plan } from '../plan/plan.js';
import type { ResolvedDependency } from '../plan/resolve-dependencies.js';
import { problemsIn } from '../problems/foreign-error.js';
import { ProblemError, StartupError } from '../problems/problem.js';
import type { Job } from '../scheduling/job.js';
import { Assembler } from './assembler.js';
import { BeanMethods } from './bean-methods.js';
import { Closing, type ClosingOptions } from './closing.js';
import { Providers, type Provider } from './providers.js';
import type { RequestScope } from './request-scope.js';
import { Singletons } from './singletons.js';
import { standIn } from './stand-in.js';

/** The last step of start-up: carries out a plan, and then hands out its beans. */
export class Container {
  readonly #plan: Plan;
  readonly #singletons: Singletons;
  readonly #providers: Providers;
  readonly #beanMethods: BeanMethods;
  readonly #requests: RequestScope;
  readonly #closingOptions: ClosingOptions;
  #isClosed = false;

  constructor(plan: Plan, requests: RequestScope, closingOptions: ClosingOptions) {
    const { mask, logFailure } = closingOptions;
    const assembler = new Assembler([...plan.hooks.values()]);
    this.#plan = plan;
    this.#requests = requests;
    this.#closingOptions = closingOptions;
    this.#singletons = new Singletons(plan, assembler, {
      valueOf: (dependency) =>
        dependency.kind === 'bean' ? this.get(dependency.bean) : this.#providerOf(dependency)(),
      prepare: (bean, target) => this.#beanMethods.redirect(bean, target),
      explain({ place, name }, error) {
        const message = `Building "${name}" failed`;
        const remedy = 'The error came from its constructor, factory or init method.';
        const failure = problem('BEAN_FAILED', place, message, remedy);
        const problems = problemsIn(error, failure, mask);
        return problems.length === 1 ? new ProblemError(problems[0]!) : new StartupError(problems);
      },
      logFailure,
    });
    this.#providers = new Providers(plan, assembler, requests, {
      providerOf: (dependency) => this.#providerOf(dependency),
      targetOf: (owner) => this.#singletons.get(owner).target,
      logFailure,
    });
    this.#beanMethods = new BeanMethods(plan.index, {
      get: (bean) => this.get(bean),
      start: (bean) => this.#singletons.start(this.#singletons.groupsFor(bean)),
      createWith: (bean, args) => this.#providers.createWith(bean, args),
    });
  }

  start(interruption: AbortSignal | undefined): Promise<void> {
    this.#providers.prepare();
    return this.#singletons.start(this.#plan.eager, interruption).finally(() => this.#beanMethods.started());
  }

  async close(jobs: readonly Job[]): Promise<void> {
    const closing = new Closing(this.#closingOptions);
    const extensions = [...this.#plan.hooks];
    await Promise.all([
      ...jobs.map((job) => closing.attempt(job.place, () => job.stop())),
      ...extensions.map(([name, hooks]) => closing.attempt(name, () => hooks.closing?.())),
    ]);
    await this.#requests.settle();
    await this.#singletons.close(closing);
    this.#isClosed = true;
    for (const [name, hooks] of extensions) await closing.attempt(name, () => hooks.closed?.());
    closing.throwFailures();
  }

  get(bean: BeanDefinition): unknown {
    if (bean.scope !== 'singleton') return this.#providers.of(bean)();
    if (this.#isClosed && !this.#singletons.has(bean)) throw closed(bean.place);
    return this.#singletons.get(bean).exposed;
  }

  getAll(ref: BeanKey): unknown[] {
    this.#checkQuery(ref, 'getBeans');
    return this.#plan.index.all(ref).map((bean) => this.get(bean));
  }

  /** A function that answers `getBean(ref)`. */
  providerFor(ref: BeanKey | string): Provider {
    this.#checkQuery(ref, 'getBean');
    const { index, inactive } = this.#plan;
    const best = index.best(ref);
    if (best.length === 1) return this.#providerOf({ kind: 'bean', bean: best[0]! });
    const query = { place: 'getBean', ref };
    if (best.length > 1) throw new ProblemError(ambiguousBean(query, best));
    throw new ProblemError(missingBean(query, remedyForMissing(query, index, inactive)));
  }

  #checkQuery(ref: unknown, place: string): void {
    if (this.#isClosed) throw closed(place);
    if (typeof ref !== 'string' && !isKey(ref))
      throw new TypeError(`${place} takes a class, a token or a name, not ${String(ref)}.`);
  }

  #providerOf(dependency: ResolvedDependency): Provider {
    if (dependency.kind === 'constant') return () => dependency.value;
    if (dependency.kind === 'list') {
      const items = dependency.items.map((item) => this.#providerOf(item));
      const { combine = (values) => values } = dependency;
      return () => combine(items.map((item) => item()));
    }
    const { bean } = dependency;
    if (dependency.kind === 'stand-in') {
      return () => {
        const get = (): unknown => this.get(bean);
        return standIn(bean, bean.scope === 'request' ? get : lazy(get));
      };
    }
    if (bean.scope !== 'singleton') return this.#providers.of(bean);
    return lazy(() => this.get(bean));
  }
}

function closed(place: string): ProblemError {
  const message = 'The context is closed.';
  const remedy = 'Finish the work before close(), or create a new context.';
  return new ProblemError(problem('CONTEXT_CLOSED', place, message, remedy));
}
