import { problem } from '../../../internal/problems.js';
import { isObject } from '../../../internal/type-checks.js';
import type { BeanDefinition, Field } from '../discovery/definition.js';
import type { BeanPostProcessor, ExtensionHooks } from '../extension/extension.js';
import { writeMember } from '../metadata/reflect.js';
import { ProblemError } from '../problems/problem.js';

/** The steps of making a bean that are the same in every scope. */
export class Assembler {
  readonly #hooks: readonly ExtensionHooks[];
  /** A factory may hand on another bean, which must not be processed, started or closed twice. */
  readonly #managed = new WeakSet<object>();

  constructor(hooks: readonly ExtensionHooks[]) {
    this.#hooks = hooks;
  }

  /** Whether a product is an object for this bean to process and start. */
  isNew(bean: BeanDefinition, product: unknown): product is object {
    if (product === undefined) {
      const remedy = 'Return the bean from the factory.';
      throw new ProblemError(problem('BEAN_FAILED', bean.place, 'The factory returned undefined.', remedy));
    }
    return bean.madeBy === 'class' || (isObject(product) && !this.#managed.has(product));
  }

  /** What a factory is given belongs to other beans, even if it hands that on. */
  callFactory({ make }: BeanDefinition, owner: unknown, args: unknown[]): unknown {
    for (const arg of args) if (isObject(arg)) this.#managed.add(arg);
    return Reflect.apply(make, owner, args);
  }

  remember(instance: object): void {
    this.#managed.add(instance);
  }

  /** Every extension's post-processor for the bean as one, or `undefined` where there is none. */
  postProcessor(bean: BeanDefinition): BeanPostProcessor | undefined {
    if (bean.infrastructure) return undefined;
    let combined: BeanPostProcessor | undefined;
    for (const hooks of this.#hooks) {
      const earlier = combined;
      const next = hooks.postProcessor?.(bean);
      if (next) combined = earlier ? (instance) => next(earlier(instance)) : next;
    }
    return combined;
  }
}

/** An optional bean that is absent leaves the field's default in place. */
export function setField(target: object, field: Field, value: unknown): void {
  if (value !== undefined) writeMember(target, field, value);
}
