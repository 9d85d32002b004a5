import { AsyncLocalStorage } from 'node:async_hooks';
import type { BeanDefinition } from '../discovery/definition.js';
import { optionsIn } from '../discovery/dependency-reader.js';
import { Bean } from '../metadata/decorators.js';
import type { BeanIndex } from '../plan/bean-index.js';

interface ContainerAccess {
  get(bean: BeanDefinition): unknown;
  start(bean: BeanDefinition): Promise<void>;
  /** A new instance of a prototype, from the caller's arguments in place of the injected ones. */
  createWith(bean: BeanDefinition, args: unknown[]): unknown;
}

interface Queue {
  last: Promise<unknown>;
}

/** As in Spring, one `@Bean` method of a `@Configuration` that calls another gets the bean, not a second instance. */
export class BeanMethods {
  readonly #index: BeanIndex;
  readonly #container: ContainerAccess;
  readonly #queues = new AsyncLocalStorage<Queue>();
  readonly #outermost: Queue = { last: Promise.resolve() };
  #hasStarted = false;

  constructor(index: BeanIndex, container: ContainerAccess) {
    this.#index = index;
    this.#container = container;
  }

  redirect(owner: BeanDefinition, target: object): void {
    if (!owner.class?.marks.some(({ name }) => name === 'mini.Configuration')) return;
    for (const method of owner.class.methods) {
      const { name, implementation } = method;
      // By name, so that a bean's override is found too.
      const [bean] = Bean.on(method) ? this.#index.all(optionsIn(Bean.on(method)).name ?? name) : [];
      if (!bean) continue;
      const takesArguments = bean.scope === 'prototype' && bean.make === implementation;
      const getLater = (): Promise<unknown> => this.#startInTurn(bean).then(() => this.#container.get(bean));
      const getNow = (...args: unknown[]): unknown =>
        takesArguments && args.length > 0 ? this.#container.createWith(bean, args) : this.#container.get(bean);
      const value = method.isAsync ? getLater : getNow;
      Reflect.defineProperty(target, name, { value, configurable: true, writable: true });
    }
  }

  /** Every async bean is built by now, so Node can stop following async calls. */
  started(): void {
    this.#hasStarted = true;
    this.#queues.disable();
  }

  /** One caller's calls take turns. Side by side, two that share a dependency would look like a cycle. */
  #startInTurn(bean: BeanDefinition): Promise<unknown> {
    if (this.#hasStarted) return Promise.resolve();
    const queue = this.#queues.getStore() ?? this.#outermost;
    const start = (): Promise<void> => this.#queues.run({ last: Promise.resolve() }, () => this.#container.start(bean));
    queue.last = queue.last.then(start, start);
    return queue.last;
  }
}
