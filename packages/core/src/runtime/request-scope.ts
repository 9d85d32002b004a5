import { AsyncStore } from '../../../internal/async-store.js';
import { problem } from '../../../internal/problems.js';
import { followedRequest } from '../../../internal/request-ids.js';
import type { BeanDefinition } from '../discovery/definition.js';
import type { Requests } from '../extension/extension.js';
import { ProblemError } from '../problems/problem.js';
import { Closing, type ClosingOptions } from './closing.js';
import { destroyHooks, type StartedBean } from './lifecycle.js';

interface Request {
  readonly instances: Map<BeanDefinition, unknown>;
  readonly started: StartedBean[];
  hasEnded: boolean;
  id: string | undefined;
}

/** Follows the current request through async calls. Until `run` is first called, it costs nothing. */
export class RequestScope implements Requests {
  #isTracked = false;
  readonly #conditions: (() => boolean)[] = [];
  readonly #storage = new AsyncStore<Request>();
  readonly #ending = new Set<Promise<void>>();
  readonly #closingOptions: () => ClosingOptions;

  constructor(closingOptions: () => ClosingOptions) {
    this.#closingOptions = closingOptions;
  }

  get tracked(): boolean {
    return this.#isTracked || this.#conditions.some((holds) => holds());
  }

  track(when?: () => boolean): void {
    if (when) this.#conditions.push(when);
    else this.#isTracked = true;
  }

  get id(): string | undefined {
    const request = this.#storage.getStore();
    if (!request) return followedRequest.getStore()?.id;
    request.id ??= crypto.randomUUID();
    return request.id;
  }

  run<T>(work: () => T, id = idOfOpenRequest()): T {
    const request: Request = { instances: new Map(), started: [], hasEnded: false, id };
    return this.#storage.run(request, () => {
      let isPending = false;
      try {
        const result = work();
        isPending = result instanceof Promise;
        return result instanceof Promise ? (this.#endAfter(result, request) as T) : result;
      } finally {
        if (!isPending) void this.#end(request);
      }
    });
  }

  /** The request under way, for which `bean` is wanted. */
  current({ place }: BeanDefinition): Request {
    const request = this.#storage.getStore();
    if (request && !request.hasEnded) return request;
    const message = `This request bean was used ${request ? 'after its request had ended' : 'outside a request'}.`;
    const remedy = 'Use it while a request is handled, or inside context.runInRequest().';
    throw new ProblemError(problem('NO_REQUEST', place, message, remedy));
  }

  /** Waits for the request beans that are closing, which may still need singletons. */
  async settle(): Promise<void> {
    await Promise.all(this.#ending);
  }

  /** `finally` would make four promises, and each is dear while a request is followed. */
  #endAfter(work: Promise<unknown>, request: Request): Promise<unknown> {
    return work.then(
      (value) => this.#end(request)?.then(() => value) ?? value,
      async (error: unknown) => {
        await this.#end(request);
        throw error;
      },
    );
  }

  #end(request: Request): Promise<void> | undefined {
    const closable = request.started.filter((started) => destroyHooks(started).length > 0);
    request.hasEnded = closable.length === 0;
    if (request.hasEnded) return undefined;
    // The work's own result stands, so a failure to close can only be logged.
    const options = this.#closingOptions();
    const closing = new Closing(options);
    const ending: Promise<void> = closing
      .closeAll(closable)
      .then(() => closing.throwFailures())
      .catch(options.logFailure)
      .finally(() => {
        request.hasEnded = true;
        this.#ending.delete(ending);
      });
    this.#ending.add(ending);
    return ending;
  }
}

/** A worker that some HTTP request once started must not give that request's id to all its later jobs. */
function idOfOpenRequest(): string | undefined {
  const followed = followedRequest.getStore();
  return followed?.hasEnded ? undefined : followed?.id;
}
