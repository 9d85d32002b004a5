import type { MethodCaller } from '../discovery/marked-methods.js';
import type { Listener } from './listeners.js';

/**
 * Tells the `@EventListener` methods of other beans that something has happened.
 *
 * A bean can have it injected.
 *
 * @example
 * await this.events.publishEvent(new OrderPlaced(order));
 */
export class ApplicationEventPublisher {
  readonly #listeners: readonly Listener[];
  readonly #call: MethodCaller;

  /** @internal */
  constructor(listeners: readonly Listener[], call: MethodCaller) {
    this.#listeners = listeners;
    this.#call = call;
  }

  /** Runs the event's listeners one after another. If one fails, the rest do not run, and this rejects with its error. */
  async publishEvent(event: object): Promise<void> {
    if (typeof event !== 'object' || event === null || event instanceof Promise) {
      throw new TypeError('publishEvent takes an instance of a class, as in publishEvent(new OrderPlaced(order)).');
    }
    for (const listener of this.#listeners) {
      if (listener.events.some((type) => event instanceof type)) await this.#call(listener, event);
    }
  }
}
