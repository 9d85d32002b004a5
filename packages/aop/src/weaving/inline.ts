import { getOrCreate } from '../../../internal/memoize.js';
import type { Chain } from '../chain/chain.js';
import { copyFunctionIdentity } from './function-identity.js';

/** The instances of a prototype bean share the wrapper of each method, as they share the method. */
const wrappers = new WeakMap<Chain, Function>();

/** Attaches each chain to the instance itself, in front of the method. */
export function weaveInline(instance: object, chains: ReadonlyMap<string, Chain>): object {
  for (const [name, chain] of chains) {
    const own = Object.getOwnPropertyDescriptor(instance, name);
    if (!own) {
      const { implementation } = chain.candidate.method;
      const value = getOrCreate(wrappers, chain, () => copyFunctionIdentity(wrapperFor(chain), implementation));
      Object.defineProperty(instance, name, { value, writable: true, configurable: true });
    } else if (typeof own.value === 'function') {
      Object.defineProperty(instance, name, {
        value: copyFunctionIdentity(wrapperFrom(chain, { [name]: own.value }), own.value),
      });
    }
  }
  return instance;
}

/** Call this before `weaveInline`. The returned function restores the instance's original properties. */
export function undoingInline(instance: object, chains: ReadonlyMap<string, Chain>): () => void {
  const before = [...chains.keys()].map((name) => ({ name, own: Object.getOwnPropertyDescriptor(instance, name) }));
  return () => {
    for (const { name, own } of before) {
      if (own) Reflect.defineProperty(instance, name, own);
      else Reflect.deleteProperty(instance, name);
    }
  };
}

/** Moves an instance's own functions to a new object, which it returns, and leaves wrappers that look them up there. */
export function forwardOwn(instance: object, names: readonly string[]): object {
  const owner: Record<string, Function> = {};
  for (const name of names) {
    const bare = Reflect.get(instance, name) as Function;
    owner[name] = bare;
    const forward = (...args: unknown[]): unknown => Reflect.apply(owner[name]!, instance, args);
    Object.defineProperty(instance, name, { value: copyFunctionIdentity(forward, bare) });
  }
  return owner;
}

function wrapperFor(chain: Chain): Function {
  return function (this: unknown): unknown {
    // oxlint-disable-next-line prefer-rest-params -- V8 hands `arguments` on without allocating.
    return chain.run.apply(this, arguments);
  };
}

function wrapperFrom(chain: Chain, methodOwner: object): Function {
  return function (this: unknown, ...args: unknown[]): unknown {
    return chain.runFrom(methodOwner, this, args);
  };
}
