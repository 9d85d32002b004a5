import type { BeanInfo, BeanPostProcessor, Setup } from '@mini/core';
import { isProxy } from 'node:util/types';
import { swapMethod, type LiveSource, type Watchable } from '../live/watchable.js';
import type { Candidate } from '../pointcut/match.js';
import { wrappedBy } from '../weaving/function-identity.js';
import { methodOwnerOf } from '../weaving/prototype.js';
import type { ContextWeaving } from './context-weaving.js';

/** The methods of a context's beans, for `mini watch` and `mini top`. */
export class WatchableBeans implements LiveSource {
  readonly setup: Setup;
  readonly reach = 'The methods of beans can be watched, and mini top lists those that are being called.';
  readonly #weaving: ContextWeaving;
  readonly #beans = new WeakMap<object, BeanInfo>();
  readonly #singletons = new Map<BeanInfo, object>();

  constructor(setup: Setup, weaving: ContextWeaving) {
    this.setup = setup;
    this.#weaving = weaving;
  }

  /** Notes each instance of a bean before it is woven. */
  postProcessor(bean: BeanInfo): BeanPostProcessor {
    const weave = this.#weaving.postProcessor(bean);
    return (instance) => {
      this.#beans.set(instance, bean);
      if (bean.scope === 'singleton') this.#singletons.set(bean, instance);
      return weave ? weave(instance) : instance;
    };
  }

  watchables(): Watchable[] {
    const beans = this.setup.beans.filter((bean) => !bean.infrastructure);
    return beans.flatMap((bean) => this.#weaving.candidatesOf(bean).map((method) => this.#watchable(bean, method)));
  }

  #watchable(bean: BeanInfo, candidate: Candidate): Watchable {
    const owner = this.#ownerOf(bean, candidate);
    const isOnInstance = owner === this.#singletons.get(bean);
    const isOfBean = (self: unknown): boolean => isOnInstance || this.#beans.get(self as object) === bean;
    return { candidate, attach: (tap) => owner && swapMethod(owner, candidate.method.name, tap, isOfBean) };
  }

  /** Where the calls of a method find it. A built-in class, or a library's that a factory uses, must stay untouched. */
  #ownerOf(bean: BeanInfo, { beanClass: { type }, method }: Candidate): object | undefined {
    const isListedClass = bean.madeBy === 'class' && Reflect.get(globalThis, type.name) !== type;
    const mayChangeClass = isListedClass || this.setup.locate(type).file !== undefined;
    const onClass = mayChangeClass ? methodOwnerOf(type.prototype as object, method.name) : undefined;
    const instance = this.#singletons.get(bean);
    if (!instance) return onClass;
    // A library's proxy may do anything when it is given a property, and `performance` is the clock of the watch.
    if (isProxy(instance) || instance === performance) return onClass;
    const own: unknown = Object.getOwnPropertyDescriptor(instance, method.name)?.value;
    const isInlineAdvice = wrappedBy(own)?.bare === method.implementation;
    return own === undefined || isInlineAdvice ? (onClass ?? instance) : instance;
  }
}
