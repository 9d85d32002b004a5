/** What `reflect-metadata` adds to `Reflect`. */
interface Metadata {
  getMetadataKeys(target: object): unknown[];
  getMetadata(key: unknown, target: object): unknown;
  defineMetadata(key: unknown, value: unknown, target: object): void;
}

/** The wrapper to hand out for a method: one with its name, length, kind, properties and metadata. */
export function copyFunctionIdentity(plain: Function, method: Function): Function {
  const kind = Object.getPrototypeOf(method) as object;
  const mayBeConstructor = kind === Function.prototype && Object.hasOwn(method, 'prototype');
  const wrapper = mayBeConstructor ? constructible(plain, method) : plain;
  for (const key of Reflect.ownKeys(method)) {
    if (key === 'prototype' || key === 'arguments' || key === 'caller') continue;
    Object.defineProperty(wrapper, key, Object.getOwnPropertyDescriptor(method, key) ?? {});
  }
  // NestJS keeps a handler's route, guards and roles there.
  const metadata = Reflect as unknown as Metadata;
  for (const key of metadata.getMetadataKeys(method))
    metadata.defineMetadata(key, metadata.getMetadata(key, method), wrapper);
  if (kind !== Function.prototype) Object.setPrototypeOf(wrapper, kind);
  return wrapper;
}

/** A method that is written as a `function` may turn out to be a constructor. `new` is no call, and gets no advice. */
function constructible(plain: Function, method: Function): Function {
  function wrapper(this: unknown, ...args: unknown[]): unknown {
    const newTarget: Function | undefined = new.target;
    if (!newTarget) return plain.apply(this, args);
    return Reflect.construct(method, args, newTarget === wrapper ? method : newTarget);
  }
  wrapper.prototype = method.prototype;
  return wrapper;
}
