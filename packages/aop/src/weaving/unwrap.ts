import { types } from 'node:util';
import { CURRENT_BEAN } from '../../../internal/shared-keys.js';

const targets = new WeakMap<object, object>();

export function rememberTarget(proxy: object, target: object): object {
  targets.set(proxy, target);
  return proxy;
}

/**
 * The real object behind a woven bean, or behind the stand-in that is injected for a request bean. Anything else, an
 * `inline` bean included, is its own real object.
 *
 * @example
 * const copy = structuredClone(unwrap(context.getBean(Cart)));
 */
export function unwrap<T>(bean: T): T {
  if (!types.isProxy(bean)) return bean;
  const target = targets.get(bean as object);
  if (target) return unwrap(target as T);
  const current: unknown = Reflect.get(bean as object, CURRENT_BEAN);
  // Another library's proxy may return itself or a new proxy for every key, which would recurse for ever.
  const isBean = typeof current === 'object' && current !== null && (!types.isProxy(current) || targets.has(current));
  return isBean ? unwrap(current as T) : bean;
}
