import { getOrCreate } from '../../../internal/memoize.js';
import { isAsyncFunction } from '../../../internal/type-checks.js';
import type { Chain } from '../chain/chain.js';
import { compilePerMethod } from '../chain/compile-per-method.js';
import { isPlainPromise, thenKeepingProperties, thenKeepingStringKeys } from '../chain/promises.js';
import { copyFunctionIdentity } from './function-identity.js';
import type { ThisUse } from './this-use.js';
import { unwrap } from './unwrap.js';

/** The proxy that presents a method. */
export interface ProxyOwner {
  readonly proxy: object;
  readonly thisUse: ThisUse;
  /** What stands for each promise that the bean's methods may share, so that it is always the same one. */
  replacements?: WeakMap<Promise<unknown>, Promise<unknown>>;
}

/** A method as a proxy presents it: run on the real object, through its chain if it has one. */
export class ProxyMethod {
  readonly wrapper: Function;
  /** Where the wrapper finds the method: on the target, unless a spy has taken its place there. */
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

/** What turns a method's result into the caller's: the real object, promised or not, becomes the proxy. */
function resultMapperFor(owner: ProxyOwner, target: object, method: Function): (result: unknown) => unknown {
  const targetToProxy = (result: unknown): unknown => (result === target ? owner.proxy : result);
  // Swapping what a promise gives takes a second promise. An async method's is its caller's alone, so a doubt is
  // enough. Other methods may share theirs, so replacing those takes plain evidence.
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
      // The original may be handled already, through a callback, and its caller then ignores this one.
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

  /** For a method that is spied on, or is called on another object. */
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

/** The fallback of `FACTORY_SOURCE`. The weaving tests run with and without code generation. */
const SHARED_FACTORY: WrapperFactory = (chain, target, isUsual, finish, slowPath) =>
  function (this: unknown, ...args: unknown[]): unknown {
    return isUsual(this) ? finish(chain.run.apply(target, args)) : slowPath.apply(this, args);
  };

const FACTORY_SOURCE = `(chain, target, isUsual, finish, slowPath) => function (...args) {
  if (!isUsual(this)) return slowPath.apply(this, args);
  const { busy } = chain;
  return finish(busy ? busy(target, args) : chain.run.apply(target, args));
}`;

const factories = new WeakMap<Chain, WrapperFactory>();

/** A wrapper is handed out for good, so unlike the chain it has code of its own from the start. */
function factoryFor(chain: Chain): WrapperFactory {
  return getOrCreate(factories, chain, () => compilePerMethod(FACTORY_SOURCE, SHARED_FACTORY));
}
