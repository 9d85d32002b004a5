import { problem, type ProblemCode } from '../../internal/problems.js';
import { INTERRUPTION, LISTENING } from '../../internal/shared-keys.js';
import type { Config } from './config/configure.js';
import type { Environment } from './config/environment.js';
import type { Settings } from './config/settings.js';
import type { BeanDefinition } from './discovery/definition.js';
import { methodCaller } from './discovery/marked-methods.js';
import { flushLogger } from './logging/flush-logger.js';
import { frameworkLogger } from './logging/framework-logger.js';
import { Logger } from './logging/logger-bean.js';
import type { BeanKey } from './metadata/token.js';
import { prepare, throwIfFaulty, type ContextOptions } from './prepare.js';
import { problemsIn } from './problems/foreign-error.js';
import { Report } from './problems/problem.js';
import type { ClosingOptions } from './runtime/closing.js';
import { Container } from './runtime/container.js';
import type { Provider } from './runtime/providers.js';
import { RequestScope } from './runtime/request-scope.js';
import { refuseStartFromScan } from './scan/guarded-import.js';
import { Job } from './scheduling/job.js';

const PASS = Symbol() as never;

/** What `@mini/web` adds to the options. */
interface ServerOptions {
  readonly [INTERRUPTION]?: (settings: Settings) => AbortSignal | undefined;
  readonly [LISTENING]?: Promise<void>;
}

/**
 * A running application, which holds its beans and its configuration.
 *
 * A bean can have it injected.
 *
 * @example
 * const context = await ApplicationContext.create({ beans: [Orders, Stock] });
 * context.getBean(Orders).place('tea');
 * await context.close();
 */
export class ApplicationContext {
  readonly #providers = new Map<unknown, Provider>();
  readonly #requests = new RequestScope(() => this.#closingOptions);
  #config!: Config;
  /** Kept, since a request may end after the context has closed. */
  #frameworkLogger: Logger | undefined;
  readonly #logger = (): Logger => {
    this.#frameworkLogger ??= frameworkLogger(this.getBean(Logger), this.#config.masker);
    return this.#frameworkLogger;
  };
  #container: Container | undefined;
  #jobs: readonly Job[] = [];
  #closing: Promise<void> | undefined;

  /** Use `create`. This is not private only so that the class can be named in `inject` and `@Autowired`. */
  constructor(pass: never) {
    if (pass !== PASS) throw new TypeError('A context starts asynchronously: use await ApplicationContext.create().');
  }

  /**
   * Starts an application, or rejects with a `StartupError` that lists every fault. A string stands for `{ config }`.
   *
   * @example
   * await using context = await ApplicationContext.create({ properties: { scanPackage: 'shop' } });
   * context.getBean(Orders).place('tea');
   */
  static create(options: ContextOptions | string = {}): Promise<ApplicationContext> {
    const nested = refuseStartFromScan();
    const given = typeof options === 'string' ? { config: options } : options;
    if (!nested) return new ApplicationContext(PASS).#start(given);
    const refusal = Promise.reject(nested);
    // The scan that imported the caller reports this too, so it must not also end the process as unhandled.
    refusal.catch(() => undefined);
    return refusal;
  }

  get environment(): Environment {
    return this.#config.environment;
  }

  /** The id of the request under way, for a logger of your own. `undefined` outside a request. */
  get requestId(): string | undefined {
    return this.#requests.id;
  }

  /** The one bean that answers to a class, token or name. Throws where there is none, or no single best. */
  getBean<T = unknown>(ref: BeanKey<T> | string): T {
    let provider = this.#providers.get(ref);
    if (provider === undefined) {
      provider = this.#running().providerFor(ref);
      this.#providers.set(ref, provider);
    }
    return provider() as T;
  }

  /** Every bean that answers to a class or token, sorted by `@Order`. */
  getBeans<T>(ref: BeanKey<T>): T[] {
    return this.#running().getAll(ref) as T[];
  }

  /**
   * Runs `work` as one request, with request beans of its own that are closed when it returns or its promise settles.
   * Log records carry `id`. By default that is a random one, or under `@mini/aop/register` the HTTP request's.
   */
  runInRequest<T>(work: () => T, id?: string): T {
    return this.#requests.run(work, id);
  }

  /**
   * Waits for the jobs that are running, and closes each bean before those that it needs. Every hook runs; those
   * that fail, or take longer than `context.close-timeout`, reject as one `AggregateError`.
   */
  close(): Promise<void> {
    this.#closing ??= Promise.resolve()
      .then(() => this.#running().close(this.#jobs))
      .finally(async () => {
        this.#providers.clear();
        if (this.#frameworkLogger) await flushLogger(this.#frameworkLogger);
      });
    return this.#closing;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #start(options: ContextOptions & ServerOptions): Promise<this> {
    const report = new Report();
    let interruption: AbortSignal | undefined;
    const host = {
      requests: this.#requests,
      get: (bean: unknown) => this.#running().get(bean as BeanDefinition),
      logger: this.#logger,
      builtIn: [{ provide: ApplicationContext, value: this }],
      onConfigured(settings: Settings) {
        interruption = options[INTERRUPTION]?.(settings);
      },
    };
    const { config, plan } = await prepare(options, host, report);
    throwIfFaulty(report);

    const { mask } = config;
    const attempt = async (code: ProblemCode, message: string, step: () => Promise<void>): Promise<void> => {
      const failure = problem(code, 'start-up', message, 'Fix the code that threw.');
      await step().catch((error) => problemsIn(error, failure, mask).forEach((each) => report.error(each)));
    };
    this.#config = config;
    this.#container = new Container(plan, this.#requests, this.#closingOptions);
    await attempt('BEAN_FAILED', 'An extension failed', async () => {
      await this.#running().start(interruption);
      for (const hooks of plan.hooks.values()) await hooks.ready?.();
      if (report.problems.length > 0) return;
      const logger = this.#logger();
      report.sendWarningsTo(({ code, place, message, remedy }) =>
        logger.warn({ code }, `${place}: ${message} ${remedy}`),
      );
    });
    if (report.problems.length > 0) await attempt('CLOSE_FAILED', 'Undoing the start failed too', () => this.close());
    throwIfFaulty(report);
    const jobHost = { ...host, call: methodCaller(host.get) };
    // A bean may have closed the context while it started.
    if (!this.#closing) this.#jobs = plan.jobs.map((method) => new Job(method, jobHost));
    for (const job of this.#jobs) void Promise.resolve(options[LISTENING]).then(() => job.start());
    return this;
  }

  get #closingOptions(): ClosingOptions {
    return {
      timeout: this.#config.closeTimeout,
      mask: this.#config.mask,
      logFailure: (err) => this.#logger().error({ err }, 'A lifecycle hook failed where no caller was waiting for it'),
    };
  }

  #running(): Container {
    if (!this.#container) throw new Error('No bean exists while start-up is still being planned.');
    return this.#container;
  }
}
