import { isProxy } from 'node:util/types';
import type { Chain } from '../chain/chain.js';

/** What `reflect-metadata` adds to `Reflect`. */
interface Metadata {
  getMetadataKeys(target: object): unknown[];
  getMetadata(key: unknown, target: object): unknown;
  defineMetadata(key: unknown, value: unknown, target: object): void;
}

/** What is behind a wrapper: its function, and for a marked function the advice that its mark runs. */
interface Wrapped {
  readonly bare: Function;
  readonly chain?: Chain | null | undefined;
}

/** A constructor that returns an existing object makes a subclass put its private fields on that object. */
class Existing {
  constructor(object: object) {
    return object;
  }
}

/** Unlike a property, a private field is invisible. A WeakMap would cost microseconds for each closure of a factory. */
class WrapperTag extends Existing {
  readonly #wrapped: Wrapped;

  constructor(wrapper: Function, wrapped: Wrapped) {
    super(wrapper);
    this.#wrapped = wrapped;
  }

  static read(value: unknown): Wrapped | undefined {
    return typeof value === 'function' && #wrapped in value ? value.#wrapped : undefined;
  }
}

export function rememberWrapper(wrapper: Function, wrapped: Wrapped): Function {
  return new WrapperTag(wrapper, wrapped) as unknown as Function;
}

export function wrappedBy(wrapper: unknown): Wrapped | undefined {
  return WrapperTag.read(wrapper);
}

/** Makes a wrapper look like its method, with the same name, length, prototype, properties and metadata. */
export function copyFunctionIdentity(bareWrapper: Function, method: Function): Function {
  const functionPrototype = Object.getPrototypeOf(method) as object;
  const mayBeConstructor = functionPrototype === Function.prototype && Object.hasOwn(method, 'prototype');
  const wrapper = mayBeConstructor ? constructible(bareWrapper, method) : bareWrapper;
  for (const key of Reflect.ownKeys(method)) {
    if (key === 'prototype' || key === 'arguments' || key === 'caller') continue;
    Object.defineProperty(wrapper, key, Object.getOwnPropertyDescriptor(method, key) ?? {});
  }
  // NestJS keeps a handler's route, guards and roles in the method's metadata.
  const metadata = Reflect as unknown as Metadata;
  for (const key of metadata.getMetadataKeys(method))
    metadata.defineMetadata(key, metadata.getMetadata(key, method), wrapper);
  if (functionPrototype !== Function.prototype) Object.setPrototypeOf(wrapper, functionPrototype);
  return rememberWrapper(wrapper, { bare: method });
}

export function hasMetadata(method: Function): boolean {
  return (Reflect as unknown as Metadata).getMetadataKeys(method).length > 0;
}

/** A method written as a `function` may be a constructor. With `new`, the wrapper constructs it without advice. */
function constructible(bareWrapper: Function, method: Function): Function {
  function wrapper(this: unknown, ...args: unknown[]): unknown {
    const newTarget: Function | undefined = new.target;
    if (!newTarget) return bareWrapper.apply(this, args);
    return Reflect.construct(method, args, newTarget === wrapper ? method : newTarget);
  }
  wrapper.prototype = method.prototype;
  return wrapper;
}

/** The method behind an advised wrapper, or the method itself. */
export function unadvised(method: Function): Function {
  const inner = wrappedBy(method)?.bare;
  return inner ? unadvised(inner) : method;
}

/** Whether it is the proxy that `module(…)` has put in a function's place. */
export function isMarked(value: object): boolean {
  return isProxy(value) && wrappedBy(value) !== undefined;
}
