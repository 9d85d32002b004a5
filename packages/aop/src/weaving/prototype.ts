import type { ClassInfo } from '@mini/core';
import { ORIGINAL } from '../../../internal/shared-keys.js';
import { isObject } from '../../../internal/type-checks.js';
import type { Match } from '../chain/aspect.js';
import type { Chain } from '../chain/chain.js';
import type { Candidate } from '../pointcut/match.js';
import { copyFunctionIdentity } from './function-identity.js';

/** The prototypes of the classes that have been matched against pointcuts, whether or not any did match. */
const matched = new WeakSet<object>();

interface Wrapper {
  readonly prototype: object;
  /** Where the wrapper and its chain look the method up. */
  readonly methodOwner: object;
  /** Builds the chain without some aspects. It is unset if the method has no advice. */
  readonly without: ((names: readonly string[]) => Chain) | undefined;
}

const wrappers = new WeakMap<object, Wrapper>();

/** A method, with the advice that applies to it. */
type MatchedMethod = Pick<Chain, 'candidate' | 'matches'>;

type CreateChain = (candidate: Candidate, matches: readonly Match[], methodOwner: object) => Chain;

/**
 * Puts the advice on the class's own prototype, for inherited methods too, so that no superclass is changed. Gives the
 * chains, or `undefined` if the prototype is frozen or a method is read-only. The methods in `forwarded` get a wrapper
 * even without advice.
 */
export function weavePrototype(
  info: ClassInfo,
  matchedMethods: readonly MatchedMethod[],
  forwarded: readonly string[],
  createChain: CreateChain,
): Map<string, Chain> | undefined {
  const prototype = info.type.prototype as object;
  const chains = new Map<string, Chain>();
  matched.add(prototype);
  if (matchedMethods.length === 0 && forwarded.length === 0) return chains;

  const methods = new Map(matchedMethods.map((each) => [each.candidate.method.name, each]));
  const declarations = declarationsOf(prototype);
  // A framework may register routes in the order in which it finds methods. To keep that order, an inherited method
  // that precedes an advised one is also defined on this prototype.
  const last = declarations.findLastIndex(({ name }) => methods.has(name) || forwarded.includes(name));
  for (const { name, descriptor, isOwn } of declarations.slice(0, last + 1)) {
    const method = methods.get(name);
    const current: unknown = descriptor.value;
    if (typeof current !== 'function' || (isOwn && !method && !forwarded.includes(name))) continue;
    // A mixin may have copied another class's wrapper here.
    const bare: unknown = wrappers.has(current) ? Reflect.get(current, ORIGINAL) : current;
    const methodOwner: object = isOwn ? { [name]: bare } : Object.create(Object.getPrototypeOf(prototype));
    const chain = method && createChain(method.candidate, method.matches, methodOwner);
    const wrapper = copyFunctionIdentity(wrapperFor(prototype, methodOwner, name, chain), current);
    if (!Object.hasOwn(wrapper, ORIGINAL)) Object.defineProperty(wrapper, ORIGINAL, { value: current });
    if (!Reflect.defineProperty(prototype, name, { ...descriptor, value: wrapper }) && chain) return undefined;
    if (chain) chains.set(name, chain);
    const without: Wrapper['without'] =
      chain &&
      ((names) => {
        const others = chain.matches.filter(({ aspect }) => !names.includes(aspect.name));
        return createChain(chain.candidate, others, methodOwner);
      });
    wrappers.set(wrapper, { prototype, methodOwner, without });
  }
  return chains;
}

/** Where the calls of a class's method find it: behind its wrapper if it has one, and otherwise on the prototype. */
export function methodOwnerOf(prototype: object, name: string): object {
  const woven = wrappers.get(Object.getOwnPropertyDescriptor(prototype, name)?.value);
  return woven?.prototype === prototype ? woven.methodOwner : prototype;
}

/**
 * For a bean whose class `register` has advised too: gives a method owner that skips the aspects which the bean's own
 * chain has, so that each aspect runs once. It gives `undefined` if the prototype has no advice on the method.
 */
export function beneathPrototypeAdvice(
  { beanClass, method }: Candidate,
  matches: readonly Match[],
): object | undefined {
  const prototype = beanClass.type.prototype as object;
  const current: unknown = Reflect.get(prototype, method.name);
  const woven = isObject(current) ? wrappers.get(current) : undefined;
  if (!woven?.without || woven.prototype !== nearestMatched(prototype)) return undefined;
  const rest = woven.without(matches.map(({ aspect }) => aspect.name));
  return {
    [method.name](this: unknown, ...args: unknown[]): unknown {
      return rest.run.apply(this, args);
    },
  };
}

/** The properties that an instance inherits, in the order in which walking up its prototypes finds them. */
function declarationsOf(prototype: object): { name: string; descriptor: PropertyDescriptor; isOwn: boolean }[] {
  const found = new Map<string, { name: string; descriptor: PropertyDescriptor; isOwn: boolean }>();
  for (let owner = prototype; owner && owner !== Object.prototype; owner = Object.getPrototypeOf(owner)) {
    for (const [name, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(owner)))
      if (name !== 'constructor' && !found.has(name)) found.set(name, { name, descriptor, isOwn: owner === prototype });
  }
  return [...found.values()];
}

function wrapperFor(prototype: object, methodOwner: object, name: string, chain: Chain | undefined): Function {
  return function (this: unknown): unknown {
    const run =
      chain && isNearestMatchedClass(prototype, this) ? chain.run : (Reflect.get(methodOwner, name) as Function);
    // oxlint-disable-next-line prefer-rest-params -- V8 hands `arguments` on without allocating.
    return run.apply(this, arguments);
  };
}

/** False if `self` belongs to a matched subclass, whose advice must not run again when it calls `super`. */
export function isNearestMatchedClass(prototype: object, self: unknown): boolean {
  if (!isObject(self)) return true;
  const own: object | null = Object.getPrototypeOf(self);
  if (own === prototype) return true;
  const nearest = nearestMatched(own);
  return nearest === undefined || !Object.prototype.isPrototypeOf.call(prototype, nearest);
}

function nearestMatched(start: object | null): object | undefined {
  for (let each = start; each; each = Object.getPrototypeOf(each)) if (matched.has(each)) return each;
  return undefined;
}
