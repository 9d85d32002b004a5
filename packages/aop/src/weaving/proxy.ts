import { getOrCreate } from '../../../internal/memoize.js';
import type { Chain } from '../chain/chain.js';
import { isCallable } from './advisable-methods.js';
import { needsRealObject } from './function-fields.js';
import { unadvised } from './function-identity.js';
import { ProxyMethod, type ProxyOwner } from './proxy-method.js';
import { thisUseOf, type ThisUse } from './this-use.js';
import { rememberTarget } from './unwrap.js';

type Key = string | symbol;

export function weaveProxy(target: object, chains: ReadonlyMap<string, Chain>): object {
  return rememberTarget(new WeavingHandler(target, chains).proxy, target);
}

/** Runs methods and accessors on the real object, where its `#private` members and internal slots are. */
class WeavingHandler implements ProxyHandler<object>, ProxyOwner {
  readonly proxy: object;
  readonly #target: object;
  readonly #chains: ReadonlyMap<Key, Chain>;
  readonly #methods = new Map<Key, ProxyMethod>();
  /** Caches the wrappers of advised methods, so that the hot path is a single lookup. */
  readonly #advised = Object.create(null) as Record<Key, Function | undefined>;
  #thisUse: ThisUse | undefined;

  constructor(target: object, chains: ReadonlyMap<string, Chain>) {
    this.#target = target;
    this.#chains = chains;
    this.proxy = new Proxy(Object.isExtensible(target) ? target : this.#frozenCopy(), this);
  }

  /** The `get` trap is a field, since V8 looks it up on every read and finds an own property faster. */
  readonly get = (proxied: object, key: Key, receiver: unknown): unknown =>
    this.#advised[key] ?? this.#read(proxied, key, receiver);

  /** Parses the methods' source on first use, which keeps that cost out of start-up. */
  get thisUse(): ThisUse {
    this.#thisUse ??= thisUseOf(this.#target);
    return this.#thisUse;
  }

  set(_: object, key: Key, value: unknown, receiver: unknown): boolean {
    if (receiver !== this.proxy) return Reflect.set(this.#target, key, value, receiver);
    return this.#change(key, value, () => Reflect.set(this.#target, key, value));
  }

  defineProperty(_: object, key: Key, descriptor: PropertyDescriptor): boolean {
    // A proxy must return a frozen property's actual value, so store the wrapper on the target before it is frozen.
    if (descriptor.writable === false && !('value' in descriptor) && this.#isMethod(key)) {
      const { wrapper } = this.#proxyMethodFor(key);
      return this.#change(key, undefined, () =>
        Reflect.defineProperty(this.#target, key, { ...descriptor, value: wrapper }),
      );
    }
    return this.#change(key, descriptor.value, () => Reflect.defineProperty(this.#target, key, descriptor));
  }

  deleteProperty(_: object, key: Key): boolean {
    if (!Reflect.deleteProperty(this.#target, key)) return false;
    const method = this.#methods.get(key);
    if (method) Object.assign(method, { methodOwner: this.#target, displaced: undefined });
    this.#advised[key] = undefined;
    return true;
  }

  /**
   * Describes a method by its wrapper. A spy on the bare method would run on the proxy, without advice or `#private`.
   */
  getOwnPropertyDescriptor(proxied: object, key: Key): PropertyDescriptor | undefined {
    const own = Reflect.getOwnPropertyDescriptor(proxied, key);
    if (!this.#isMethod(key)) return own;
    const mayDiffer = own ? own.configurable || own.writable : Object.isExtensible(proxied);
    if (!mayDiffer) return own;
    // This descriptor shadows the real property in `for…in`, so it must be just as enumerable.
    const enumerable = Object.prototype.propertyIsEnumerable.call(ownerOf(this.#target, key), key);
    return { writable: true, enumerable, configurable: true, ...own, value: this.#proxyMethodFor(key).wrapper };
  }

  #read(proxied: object, key: Key, receiver: unknown): unknown {
    const target = this.#target;
    const known = this.#methods.get(key);
    if (known?.methodOwner === target && !this.#chains.has(key) && !Object.hasOwn(target, key)) return known.wrapper;
    const value: unknown =
      receiver === this.proxy ? (target as Record<Key, unknown>)[key] : Reflect.get(target, key, receiver);
    if (value === target) {
      // A proxy must return a read-only property's actual value.
      const isReadOnly = Object.getOwnPropertyDescriptor(proxied, key)?.writable === false;
      return isReadOnly ? value : this.proxy;
    }
    if (typeof value !== 'function' || !this.#isMethod(key)) return value;
    const { wrapper } = this.#proxyMethodFor(key);
    // Cache the wrapper, unless the bean may set this method to `null`, in which case each read must check the target.
    if (this.#chains.has(key) && !this.thisUse.clears.includes(key as string)) this.#advised[key] = wrapper;
    return wrapper;
  }

  /** Whether the key names a method, rather than a field, an accessor or a spy. */
  #isMethod(key: Key): boolean {
    const method = this.#methods.get(key);
    if (method && method.methodOwner !== this.#target) return false;
    const own = Object.getOwnPropertyDescriptor(this.#target, key);
    if (own) {
      if (!isCallable(own.value)) return false;
      const isFixed = !own.writable && !own.configurable;
      return this.#chains.has(key) || (!isFixed && needsRealObject(unadvised(own.value), this.#target));
    }

    const owner = ownerOf(this.#target, key);
    return key !== 'constructor' && owner !== null && owner !== Object.prototype && isMethodOf(owner, key);
  }

  #proxyMethodFor(key: Key): ProxyMethod {
    return getOrCreate(this.#methods, key, () => new ProxyMethod(this, this.#target, key, this.#chains.get(key)));
  }

  /**
   * Writes to the target. If a spy replaces a method, the wrapper keeps the original, or the two would call each other.
   */
  #change(key: Key, value: unknown, write: () => boolean): boolean {
    const target = this.#target;
    const method = this.#isMethod(key) ? this.#proxyMethodFor(key) : this.#methods.get(key);
    if (!method) return write();
    const isReplaced = method.methodOwner !== target;
    if (value === method.wrapper) {
      if (!isReplaced) return true;
      method.methodOwner = target;
      if (method.displaced) return Reflect.defineProperty(target, key, method.displaced);
      return Reflect.deleteProperty(target, key);
    }
    const displaced = Object.getOwnPropertyDescriptor(target, key);
    if (!write()) return false;
    if (!isReplaced && Object.getOwnPropertyDescriptor(target, key)?.value !== displaced?.value) {
      method.displaced = displaced;
      method.methodOwner = displaced ? { [key]: displaced.value } : Object.getPrototypeOf(target);
      this.#advised[key] = undefined;
    }
    return true;
  }

  /**
   * A proxy of a frozen literal would have to return the bare methods. So proxy a frozen copy that holds the wrappers.
   */
  #frozenCopy(): object {
    const target = this.#target;
    const fixed = [...this.#chains.keys()].filter((key) => Object.hasOwn(target, key) && this.#isMethod(key));
    if (fixed.length === 0 || !Object.isFrozen(target)) return target;
    const descriptors: Record<Key, PropertyDescriptor> = Object.getOwnPropertyDescriptors(target);
    for (const key of fixed) descriptors[key] = { ...descriptors[key], value: this.#proxyMethodFor(key).wrapper };
    return Object.freeze(Object.create(Object.getPrototypeOf(target), descriptors));
  }
}

function ownerOf(object: object | null, key: Key): object | null {
  if (object === null || Object.hasOwn(object, key)) return object;
  return ownerOf(Object.getPrototypeOf(object), key);
}

function isMethodOf(owner: object, key: Key): boolean {
  return isCallable(Object.getOwnPropertyDescriptor(owner, key)?.value);
}
