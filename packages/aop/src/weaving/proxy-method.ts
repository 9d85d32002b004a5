import type { Chain } from '../chain/chain.js';
import { privateCode } from '../chain/private-code.js';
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
  const finish = (result: unknown): unknown =>
    mayResolveToTarget && isPlainPromise(result) ? follow(result, keepWoven) : keepWoven(result);

  /** For a method that is spied on, or is called on another object. */
  function detour(this: unknown, ...args: unknown[]): unknown {
    const self = this === owner.proxy ? target : unwrap(this);
    const result: unknown = chain
      ? chain.runFrom(state.holder, self, args)
      : Reflect.apply(Reflect.get(state.holder, key), self, args);
    if (result === self) return this;
    return finish(result);
  }

  const isUsual = (self: unknown): boolean => self === owner.proxy && state.holder === target;
  if (chain) return frontFor(chain)(chain, target, isUsual, finish, detour);
  return function (this: unknown, ...args: unknown[]): unknown {
    return isUsual(this) ? finish(target[key]!(...args)) : detour.apply(this, args);
  };
}

type Front = (
  chain: Chain,
  target: object,
  isUsual: (self: unknown) => boolean,
  finish: (result: unknown) => unknown,
  detour: Function,
) => Function;

const SHARED_FRONT: Front = (chain, target, isUsual, finish, detour) =>
  function (this: unknown, ...args: unknown[]): unknown {
    return isUsual(this) ? finish(chain.run.apply(target, args)) : detour.apply(this, args);
  };

const FRONT = `(chain, target, isUsual, finish, detour) => function (...args) {
  if (!isUsual(this)) return detour.apply(this, args);
  const { busy } = chain;
  return finish(busy ? busy(target, args) : chain.run.apply(target, args));
}`;

const fronts = new WeakMap<Chain, Front>();

/** A wrapper is handed out for good, so unlike the chain it has code of its own from the start. */
function frontFor(chain: Chain): Front {
  if (!fronts.has(chain)) fronts.set(chain, privateCode(FRONT, SHARED_FRONT));
  return fronts.get(chain)!;
}
