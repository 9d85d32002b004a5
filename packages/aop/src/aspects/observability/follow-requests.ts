import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { EventEmitter } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { FOLLOWED, idOf, type FollowedRequest } from '../../../../internal/request-ids.js';

/** Node publishes each request of every `node:http` and `node:https` server here, before the server emits it. */
const CHANNEL = 'http.server.request.start';

interface RequestStart {
  readonly server: EventEmitter;
  readonly request: IncomingMessage;
  readonly response: EventEmitter;
}

interface RequestStore {
  run<T>(request: FollowedRequest, work: () => T): T;
}

/** Each store that gets the requests, with the test of whether it wants them at the moment. */
const stores = new Map<RequestStore, () => boolean>();
const wrappedServers = new WeakSet<EventEmitter>();

/** Runs whatever handles an HTTP request with that request in `store`. Returns a function that stops it. */
export function followRequests(store: RequestStore, isWanted = (): boolean => true): () => void {
  if (stores.size === 0) subscribe(CHANNEL, onRequest);
  stores.set(store, isWanted);
  return () => {
    stores.delete(store);
    if (stores.size === 0) unsubscribe(CHANNEL, onRequest);
  };
}

function onRequest(message: unknown): void {
  if (![...stores.values()].some((isWanted) => isWanted())) return;
  const { server, request, response } = message as RequestStart;
  const followed = { id: idOf(request), hasEnded: false };
  Object.defineProperty(request, FOLLOWED, { value: followed, configurable: true });
  response.on('close', () => {
    followed.hasEnded = true;
  });
  // Node calls the listeners of a request and its response from the socket, outside the handler's async context.
  emitInside(request, () => followed);
  emitInside(response, () => followed);
  if (wrappedServers.has(server)) return;
  wrappedServers.add(server);
  emitInside(server, (emitted) => (emitted as { [FOLLOWED]?: FollowedRequest } | undefined)?.[FOLLOWED]);
}

function emitInside(emitter: EventEmitter, find: (firstArgument: unknown) => FollowedRequest | undefined): void {
  const own = Object.getOwnPropertyDescriptor(emitter, 'emit')?.value as Function | undefined;
  function emit(this: EventEmitter, ...args: unknown[]): unknown {
    // An instrumentation may patch the prototype later, so an inherited `emit` is looked up each time.
    const original = own ?? (Reflect.get(Object.getPrototypeOf(emitter), 'emit') as Function);
    const followed = find(args[1]);
    if (!followed) return original.apply(this, args);
    let run = (): unknown => original.apply(this, args);
    for (const [store, isWanted] of stores) {
      const inner = run;
      if (isWanted()) run = () => store.run(followed, inner);
    }
    return run();
  }
  Object.defineProperty(emitter, 'emit', { value: emit, writable: true, configurable: true });
}
