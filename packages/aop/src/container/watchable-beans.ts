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
    const isOfBean = (self: unknown): boolean =>
      owner === this.#singletons.get(bean) || this.#beans.get(self as object) === bean;
    return { candidate, attach: (tap) => owner && swapMethod(owner, candidate.method.name, tap, isOfBean) };
  }

  /** Where the calls of a method find it. A factory's bean may be a library's object, whose class must stay untouched. */
  #ownerOf(bean: BeanInfo, { beanClass: { type }, method }: Candidate): object | undefined {
    const instance = this.#singletons.get(bean);
    const onClass = methodOwnerOf(type.prototype as object, method.name);
    if (!instance) return bean.madeBy === 'class' || this.setup.locate(type).file !== undefined ? onClass : undefined;
    // Another library's proxy may do anything when it is given a property.
    if (bean.madeBy !== 'class') return isProxy(instance) ? undefined : instance;
    const own: unknown = Object.getOwnPropertyDescriptor(instance, method.name)?.value;
    const isInlineAdvice = wrappedBy(own)?.bare === method.implementation;
    return own === undefined || isInlineAdvice ? onClass : instance;
  }
}
