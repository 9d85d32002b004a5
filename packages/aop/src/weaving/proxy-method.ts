import { getOrCreate } from '../../../internal/memoize.js';
import { isAsyncFunction } from '../../../internal/type-checks.js';
import type { Chain } from '../chain/chain.js';
import { compilePerMethod } from '../chain/compile-per-method.js';
import { isPlainPromise, thenKeepingProperties, thenKeepingStringKeys } from '../chain/promises.js';
import { copyFunctionIdentity } from './function-identity.js';
import type { ThisUse } from './this-use.js';
import { unwrap } from './unwrap.js';

/** The proxy that a `ProxyMethod` belongs to. */
export interface ProxyOwner {
  readonly proxy: object;
  readonly thisUse: ThisUse;
  /** The replacement of each promise that a method has returned, so that a shared promise keeps one identity. */
  replacements?: WeakMap<Promise<unknown>, Promise<unknown>>;
}

/** A method of a proxied bean. Its wrapper calls the method on the target, through the chain if it is advised. */
export class ProxyMethod {
  readonly wrapper: Function;
  /** Where the wrapper looks the method up: the target, unless a spy has replaced the method there. */
  methodOwner: object;
  /** The target's own property that the spy displaced. */
  displaced: PropertyDescriptor | undefined;

  constructor(owner: ProxyOwner, target: object, key: string | symbol, chain: Chain | undefined) {
    const method = Reflect.get(target, key) as Function;
    this.methodOwner = target;
    this.wrapper = copyFunctionIdentity(
      wrapperFor(this, owner, key, chain, resultMapperFor(owner, target, method)),
      method,
    );
  }
}

/**
 * Gives a function that replaces the target with the proxy in a method's result, or in what its promise resolves to.
 */
function resultMapperFor(owner: ProxyOwner, target: object, method: Function): (result: unknown) => unknown {
  const targetToProxy = (result: unknown): unknown => (result === target ? owner.proxy : result);
  // An async method returns a new promise, so wrap it whenever it might resolve to `this`. A non-async method may
  // return a shared promise, so wrap that only if the source clearly returns `this`.
  const { usesAsValue, returnsThis } = owner.thisUse;
  if (isAsyncFunction(method) && usesAsValue)
    return (result) => (isPlainPromise(result) ? thenKeepingStringKeys(result, targetToProxy) : targetToProxy(result));
  if (!returnsThis) return targetToProxy;
  return (result) => {
    if (!isPlainPromise(result)) return targetToProxy(result);
    owner.replacements ??= new WeakMap();
    let replacement = owner.replacements.get(result);
    if (!replacement) {
      replacement = thenKeepingProperties(result, targetToProxy);
      // The method may already handle the original promise, so the replacement must not cause an unhandled rejection.
      replacement.catch(() => {});
      owner.replacements.set(result, replacement).set(replacement, replacement);
    }
    return replacement;
  };
}

function wrapperFor(
  state: ProxyMethod,
  owner: ProxyOwner,
  key: string | symbol,
  chain: Chain | undefined,
  finish: (result: unknown) => unknown,
): Function {
  const target = state.methodOwner as Record<string | symbol, Function>;

  /** The path for a method that a spy has replaced, or that is called on another object. */
  function slowPath(this: unknown, ...args: unknown[]): unknown {
    const self = this === owner.proxy ? target : unwrap(this);
    const result: unknown = chain
      ? chain.runFrom(state.methodOwner, self, args)
      : Reflect.apply(Reflect.get(state.methodOwner, key), self, args);
    if (result === self) return this;
    return finish(result);
  }

  const isUsual = (self: unknown): boolean => self === owner.proxy && state.methodOwner === target;
  if (chain) return factoryFor(chain)(chain, target, isUsual, finish, slowPath);
  return function (this: unknown, ...args: unknown[]): unknown {
    return isUsual(this) ? finish(target[key]!(...args)) : slowPath.apply(this, args);
  };
}

type WrapperFactory = (
  chain: Chain,
  target: object,
  isUsual: (self: unknown) => boolean,
  finish: (result: unknown) => unknown,
  slowPath: Function,
) => Function;

/** Does the same as `FACTORY_SOURCE`, where code generation is forbidden. The weaving tests run both. */
const SHARED_FACTORY: WrapperFactory = (chain, target, isUsual, finish, slowPath) =>
  function (this: unknown, ...args: unknown[]): unknown {
    return isUsual(this) ? finish(chain.run.apply(target, args)) : slowPath.apply(this, args);
  };

const FACTORY_SOURCE = `(chain, target, isUsual, finish, slowPath) => function (...args) {
  if (!isUsual(this)) return slowPath.apply(this, args);
  const { hotLink } = chain;
  return finish(hotLink ? hotLink(target, args) : chain.run.apply(target, args));
}`;

const factories = new WeakMap<Chain, WrapperFactory>();

/** Callers keep a wrapper, so it cannot be swapped once the method is hot. It is compiled for its method at once. */
function factoryFor(chain: Chain): WrapperFactory {
  return getOrCreate(factories, chain, () => compilePerMethod(FACTORY_SOURCE, SHARED_FACTORY));
}
