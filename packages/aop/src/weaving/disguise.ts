/** Gives a wrapper the name, length, kind and properties of the method that it stands for. */
export function disguise<F extends Function>(wrapper: F, method: Function): F {
  for (const key of Reflect.ownKeys(method)) {
    if (key === 'prototype' || key === 'arguments' || key === 'caller') continue;
    Object.defineProperty(wrapper, key, Object.getOwnPropertyDescriptor(method, key)!);
  }
  const kind = Object.getPrototypeOf(method) as object;
  return kind === Function.prototype ? wrapper : (Object.setPrototypeOf(wrapper, kind) as F);
}
