import { AsyncLocalStorage } from 'node:async_hooks';
import type { Definition } from '../discovery/definition.js';
import type { Requests } from '../plan/extension.js';
import { ProblemError } from '../problems/problem.js';
import { closeAll, destroyHooks, type Started } from './lifecycle.js';

class Request {
  readonly instances = new Map<Definition, unknown>();
  readonly started: Started[] = [];
  hasEnded = false;
  id: string | undefined;

  constructor(id: string | undefined) {
    this.id = id;
  }
}

/** Follows the current request through async calls. Until `run` is first called, it costs nothing. */
export class RequestScope implements Requests {
  tracked = false;
  readonly #storage = new AsyncLocalStorage<Request>();
  readonly #ending = new Set<Promise<void>>();
  readonly #logFailure: (error: unknown) => void;
  readonly #mask: (text: string) => string;

  constructor(logFailure: (error: unknown) => void, mask: (text: string) => string) {
    this.#logFailure = logFailure;
    this.#mask = mask;
  }

  track(): void {
    this.tracked = true;
  }

  get id(): string | undefined {
    const request = this.#storage.getStore();
    return request && (request.id ??= crypto.randomUUID());
  }

  run<T>(work: () => T, id?: string): T {
    const request = new Request(id);
    return this.#storage.run(request, () => {
      let isPending = false;
      try {
        const result = work();
        isPending = result instanceof Promise;
        return result instanceof Promise ? (result.finally(() => this.#end(request)) as T) : result;
      } finally {
        if (!isPending) void this.#end(request);
      }
    });
  }

  /** The request under way, for which `bean` is wanted. */
  current({ place }: Definition): Request {
    const request = this.#storage.getStore();
    if (request && !request.hasEnded) return request;
    throw new ProblemError({
      code: 'NO_REQUEST',
      place,
      message: `This request bean was used ${request ? 'after its request had ended' : 'outside a request'}.`,
      remedy: 'Use it while a request is handled, or inside context.runInRequest().',
    });
  }

  /** Waits for the request beans that are closing, which may still need singletons. */
  async settle(): Promise<void> {
    await Promise.all(this.#ending);
  }

  /** Lets Node stop following async calls on this context's behalf. */
  close(): void {
    this.#storage.disable();
  }

  #end(request: Request): Promise<void> | undefined {
    const closable = request.started.filter((started) => destroyHooks(started).length > 0);
    request.hasEnded = closable.length === 0;
    if (request.hasEnded) return undefined;
    // The work's own result stands, so a failure to close can only be logged.
    const ending: Promise<void> = closeAll(() => closable.pop(), this.#mask)
      .catch(this.#logFailure)
      .finally(() => {
        request.hasEnded = true;
        this.#ending.delete(ending);
      });
    this.#ending.add(ending);
    return ending;
  }
}
