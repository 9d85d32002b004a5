import type { Chain } from '../chain/chain.js';
import { follow, isPlainPromise } from '../chain/promises.js';
import { disguise } from './disguise.js';
import { mayResolveToThis } from './this-escape.js';
import { unwrap } from './unwrap.js';

/** A method as a proxy presents it: run on the real object, through its chain if it has one. */
export class ProxyMethod {
  readonly wrapper: Function;
  /** Where the wrapper finds the method: on the target, unless a spy has taken its place there. */
  holder: object;
  /** The target's own property that the spy displaced. */
  displaced: PropertyDescriptor | undefined;

  constructor(owner: { readonly proxy: object }, target: object, key: string | symbol, chain: Chain | undefined) {
    const method = Reflect.get(target, key) as Function;
    this.holder = target;
    this.wrapper = disguise(
      wrapperFor(this, owner, key, chain, mayResolveToThis(target, method, chain !== undefined)),
      method,
    );
  }
}

function wrapperFor(
  state: ProxyMethod,
  owner: { readonly proxy: object },
  key: string | symbol,
  chain: Chain | undefined,
  mayResolveToTarget: boolean,
): Function {
  const target = state.holder as Record<string | symbol, Function>;
  const keepWoven = (result: unknown): unknown => (result === target ? owner.proxy : result);

  /** For a method that is spied on, or is called on another object. */
  function detour(this: unknown, ...args: unknown[]): unknown {
    const self = this === owner.proxy ? target : unwrap(this);
    const result: unknown = chain
      ? chain.runFrom(state.holder, self, args)
      : Reflect.apply(Reflect.get(state.holder, key), self, args);
    return result === self ? this : result;
  }

  // V8 hands `arguments` on without allocating, as long as nothing else is done with it.
  return function (this: unknown): unknown {
    const result: unknown =
      this === owner.proxy && state.holder === target
        ? (chain ? chain.run : target[key]!).apply(target, arguments)
        : detour.apply(this, arguments as unknown as unknown[]);
    if (result === target) return this === target ? result : owner.proxy;
    return mayResolveToTarget && isPlainPromise(result) ? follow(result, keepWoven) : result;
  };
}
