const targets = new WeakMap<object, object>();

export function rememberTarget(proxy: object, target: object): object {
  targets.set(proxy, target);
  return proxy;
}

/** The real object behind a woven bean. Anything else, an `inline` bean included, is its own real object. */
export function unwrap<T>(bean: T): T {
  const target = targets.get(bean as object);
  return target ? unwrap(target as T) : bean;
}
