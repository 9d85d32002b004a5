import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { EventEmitter } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { idOf, REQUEST_ID } from '../../../../internal/request-ids.js';

/** Node publishes each request of every `node:http` and `node:https` server here, before the server emits it. */
const CHANNEL = 'http.server.request.start';

interface RequestStart {
  readonly server: EventEmitter;
  readonly request: IncomingMessage;
  readonly response: EventEmitter;
}

interface IdStore {
  run<T>(id: string, work: () => T): T;
}

/** Each store that gets the ids, with the test of whether it wants them at the moment. */
const stores = new Map<IdStore, () => boolean>();
const wrappedServers = new WeakSet<EventEmitter>();

/** Runs whatever handles an HTTP request with that request's id in `store`. Returns a function that stops it. */
export function followRequests(store: IdStore, isWanted = (): boolean => true): () => void {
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
  const id = idOf(request);
  Object.defineProperty(request, REQUEST_ID, { value: id, configurable: true });
  // Node calls the listeners of a request and its response from the socket, where the handler's id is not in force.
  emitWithId(request, () => id);
  emitWithId(response, () => id);
  if (wrappedServers.has(server)) return;
  wrappedServers.add(server);
  emitWithId(server, (emitted) => (emitted as { [REQUEST_ID]?: string } | undefined)?.[REQUEST_ID]);
}

function emitWithId(emitter: EventEmitter, findId: (firstArgument: unknown) => string | undefined): void {
  const original = Reflect.get(emitter, 'emit') as Function;
  function emit(this: EventEmitter, ...args: unknown[]): unknown {
    const id = findId(args[1]);
    let run = (): unknown => original.apply(this, args);
    for (const [store, isWanted] of stores) {
      const inner = run;
      if (id !== undefined && isWanted()) run = () => store.run(id, inner);
    }
    return run();
  }
  Object.defineProperty(emitter, 'emit', { value: emit, writable: true, configurable: true });
}
