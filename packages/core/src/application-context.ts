import type { Environment } from './config/environment.js';
import type { Definition } from './discovery/definition.js';
import { refuseStartFromScan } from './discovery/guarded-import.js';
import type { BeanKey } from './metadata/token.js';
import { Logger } from './plan/logger-bean.js';
import { prepare, throwIfFaulty, type ContextOptions } from './prepare.js';
import { problemsIn } from './problems/foreign-error.js';
import { Report } from './problems/problem.js';
import { Container } from './runtime/container.js';
import type { Provider } from './runtime/providers.js';
import { RequestScope } from './runtime/request-scope.js';

const PASS = Symbol() as never;

/** A running application: its beans and its configuration. It can be injected. */
export class ApplicationContext {
  readonly #requests = new RequestScope(
    (error) => this.#logFailure(error),
    (text) => this.#mask(text),
  );
  readonly #providers = new Map<unknown, Provider>();
  #environment!: Environment;
  #mask!: (text: string) => string;
  /** Kept, since a request may end after the context has closed. */
  #logger: Logger | undefined;
  #container: Container | undefined;
  #closing: Promise<void> | undefined;

  /** Use `create`. This is not private only so that the class can be named in `inject` and `@Autowired`. */
  constructor(pass: never) {
    if (pass !== PASS) throw new TypeError('A context starts asynchronously: use await ApplicationContext.create().');
  }

  /** Starts an application, or rejects with a `StartupError` that lists every fault. A string stands for `{ config }`. */
  static create(options: ContextOptions | string = {}): Promise<ApplicationContext> {
    const nested = refuseStartFromScan();
    if (!nested)
      return new ApplicationContext(PASS).#start(typeof options === 'string' ? { config: options } : options);
    const refusal = Promise.reject(nested);
    // The scan that imported the caller reports this too, so it must not also end the process as unhandled.
    refusal.catch(() => undefined);
    return refusal;
  }

  get environment(): Environment {
    return this.#environment;
  }

  /** The one bean that answers to a class, token or name. Throws where there is none, or no single best. */
  getBean<T = unknown>(ref: BeanKey<T> | string): T {
    let provider = this.#providers.get(ref);
    if (provider === undefined) this.#providers.set(ref, (provider = this.#running.providerFor(ref)));
    return provider() as T;
  }

  /** Every bean that answers to a class or token, sorted by `@Order`. */
  getBeans<T>(ref: BeanKey<T>): T[] {
    return this.#running.getAll(ref) as T[];
  }

  /**
   * Runs `work` as one request, with request beans of its own that are closed when it returns or its promise settles.
   * Log records carry `id`, by default a random one.
   */
  runInRequest<T>(work: () => T, id?: string): T {
    return this.#requests.run(work, id);
  }

  /** Closes each bean before those that it needs. Every hook runs; those that fail reject as one `AggregateError`. */
  close(): Promise<void> {
    return (this.#closing ??= this.#requests
      .settle()
      .then(() => this.#running.close())
      .finally(() => {
        this.#providers.clear();
        this.#requests.close();
      }));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #start(options: ContextOptions): Promise<this> {
    const report = new Report();
    const host = {
      requests: this.#requests,
      get: (bean: unknown) => this.#running.get(bean as Definition),
      builtIn: [{ provide: ApplicationContext, value: this }],
    };
    const { config, plan } = await prepare(options, host, report);
    throwIfFaulty(report);

    const mask = (this.#mask = (text: string): string => config.sources.mask(text));
    const attempt = async (code: string, message: string, step: () => Promise<void>): Promise<void> => {
      const problem = { code, place: 'start-up', message, remedy: 'Fix the code that threw.' };
      await step().catch((error) => problemsIn(error, problem, mask).forEach((each) => report.error(each)));
    };
    this.#environment = config.environment;
    this.#container = new Container(plan, {
      requests: this.#requests,
      mask,
      logFailure: (error) => this.#logFailure(error),
    });
    await attempt('BEAN_FAILED', 'An extension failed', async () => {
      await this.#running.start();
      for (const hooks of plan.hooks) await hooks.ready?.();
      if (report.problems.length > 0) return;
      const logger = (this.#logger = this.getBean(Logger));
      report.sendWarningsTo(({ code, place, message, remedy }) =>
        logger.warn({ code }, `${place}: ${message} ${remedy}`),
      );
    });
    if (report.problems.length > 0) await attempt('CLOSE_FAILED', 'Undoing the start failed too', () => this.close());
    throwIfFaulty(report);
    return this;
  }

  get #running(): Container {
    if (!this.#container) throw new Error('No bean exists while start-up is still being planned.');
    return this.#container;
  }

  #logFailure(err: unknown): void {
    (this.#logger ?? this.getBean(Logger)).error({ err }, 'A lifecycle hook failed where no caller was waiting for it');
  }
}
