import type { Chain } from '../chain/chain.js';
import { disguise } from './disguise.js';

type Methods = Record<string, Function>;

/** For each wrapper that a context attached, the own function that it covers, if any. */
const covered = new WeakMap<Function, Function | undefined>();

/**
 * Attaches each chain to the instance itself, in front of the method. With `replace`, chains that a context attached
 * earlier make way, so that an object which several contexts are given does not collect the advice of them all.
 */
export function weaveInline(instance: object, chains: ReadonlyMap<string, Chain>, replace: boolean): object {
  for (const [name, chain] of chains) {
    const descriptor = Object.getOwnPropertyDescriptor(instance, name);
    if (descriptor && typeof descriptor.value !== 'function') continue;
    const own: Function | undefined =
      replace && covered.has(descriptor?.value) ? covered.get(descriptor!.value) : descriptor?.value;
    const holder: Methods = own ? { [name]: own } : Object.getPrototypeOf(instance);
    const value = disguise(
      holder === chain.candidate.beanClass.type.prototype ? wrapperFor(chain) : wrapperFrom(chain, holder),
      holder[name]!,
    );
    if (replace) covered.set(value, own);
    Object.defineProperty(instance, name, descriptor ? { value } : { value, writable: true, configurable: true });
  }
  return instance;
}

function wrapperFor(chain: Chain): Function {
  return function (this: unknown): unknown {
    // oxlint-disable-next-line prefer-rest-params -- V8 hands `arguments` on without allocating.
    return chain.run.apply(this, arguments);
  };
}

function wrapperFrom(chain: Chain, holder: object): Function {
  return function (this: unknown, ...args: unknown[]): unknown {
    return chain.runFrom(holder, this, args);
  };
}

/** The method that a wrapper stands for. */
export function uncover(fn: Function): Function {
  return covered.get(fn) ?? fn;
}
