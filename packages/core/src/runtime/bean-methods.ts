import { AsyncLocalStorage } from 'node:async_hooks';
import type { Definition } from '../discovery/definition.js';
import { optionsIn } from '../discovery/needs.js';
import { Bean } from '../metadata/decorators.js';
import { emitted } from '../metadata/reflect.js';
import type { BeanIndex } from '../plan/bean-index.js';

interface Surroundings {
  get(bean: Definition): unknown;
  start(bean: Definition): Promise<void>;
  /** A new instance of a prototype, from the caller's arguments in place of the injected ones. */
  createWith(bean: Definition, args: unknown[]): unknown;
}

interface Queue {
  last: Promise<unknown>;
}

/** As in Spring, one `@Bean` method of a `@Configuration` that calls another gets the bean, not a second instance. */
export class BeanMethods {
  readonly #index: BeanIndex;
  readonly #surroundings: Surroundings;
  readonly #queues = new AsyncLocalStorage<Queue>();
  readonly #outermost: Queue = { last: Promise.resolve() };
  #hasStarted = false;

  constructor(index: BeanIndex, surroundings: Surroundings) {
    this.#index = index;
    this.#surroundings = surroundings;
  }

  redirect(owner: Definition, target: object): void {
    if (!owner.class?.marks.some(({ name }) => name === 'mini.Configuration')) return;
    for (const method of owner.class.methods) {
      const { name, implementation, declaredBy } = method;
      // By name, so that a bean's override is found too.
      const [bean] = Bean.on(method) ? this.#index.all(optionsIn(Bean.on(method)).name ?? name) : [];
      if (!bean) continue;
      const takesArguments = bean.scope === 'prototype' && bean.make === implementation;
      const value =
        method.isAsync || emitted('design:returntype', declaredBy.prototype, name) === Promise
          ? () => this.#startInTurn(bean).then(() => this.#surroundings.get(bean))
          : (...args: unknown[]) =>
              takesArguments && args.length > 0
                ? this.#surroundings.createWith(bean, args)
                : this.#surroundings.get(bean);
      Reflect.defineProperty(target, name, { value, configurable: true, writable: true });
    }
  }

  /** Every async bean is built by now, so Node can stop following async calls. */
  started(): void {
    this.#hasStarted = true;
    this.#queues.disable();
  }

  /** One caller's calls take turns. Side by side, two that share a dependency would look like a cycle. */
  #startInTurn(bean: Definition): Promise<unknown> {
    if (this.#hasStarted) return Promise.resolve();
    const queue = this.#queues.getStore() ?? this.#outermost;
    const start = (): Promise<void> =>
      this.#queues.run({ last: Promise.resolve() }, () => this.#surroundings.start(bean));
    return (queue.last = queue.last.then(start, start));
  }
}
