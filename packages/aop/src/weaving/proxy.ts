import { getOrCreate } from '../../../internal/memoize.js';
import type { Chain } from '../chain/chain.js';
import { isCallable } from './advisable-methods.js';
import { needsRealObject } from './function-fields.js';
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
  /** The wrappers of advised methods: the one look-up on the hot path. */
  readonly #advised = Object.create(null) as Record<Key, Function | undefined>;
  #thisUse: ThisUse | undefined;

  constructor(target: object, chains: ReadonlyMap<string, Chain>) {
    this.#target = target;
    this.#chains = chains;
    this.proxy = new Proxy(Object.isExtensible(target) ? target : this.#frozenCopy(), this);
  }

  /** A field, since V8 looks the trap up on every read, and finds an own property sooner. */
  readonly get = (proxied: object, key: Key, receiver: unknown): unknown =>
    this.#advised[key] ?? this.#read(proxied, key, receiver);

  /** Source is read at the first use of a method, which keeps it out of start-up. */
  get thisUse(): ThisUse {
    this.#thisUse ??= thisUseOf(this.#target);
    return this.#thisUse;
  }

  set(_: object, key: Key, value: unknown, receiver: unknown): boolean {
    if (receiver !== this.proxy) return Reflect.set(this.#target, key, value, receiver);
    return this.#change(key, value, () => Reflect.set(this.#target, key, value));
  }

  defineProperty(_: object, key: Key, descriptor: PropertyDescriptor): boolean {
    // A proxy must give a frozen property's very value, so freezing an own method fixes its wrapper in place.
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

  /** Spies wrap what this gives. Were that the bare method, it would run on the proxy, without advice or `#private`. */
  getOwnPropertyDescriptor(proxied: object, key: Key): PropertyDescriptor | undefined {
    const own = Reflect.getOwnPropertyDescriptor(proxied, key);
    const mayDiffer = own ? own.configurable || own.writable : Object.isExtensible(proxied);
    if (!this.#isMethod(key) || !mayDiffer) return own;
    // As enumerable as what it stands for, since it hides that from for…in.
    const enumerable = Object.prototype.propertyIsEnumerable.call(ownerOf(this.#target, key), key);
    return { writable: true, enumerable, configurable: true, ...own, value: this.#proxyMethodFor(key).wrapper };
  }

  #read(proxied: object, key: Key, receiver: unknown): unknown {
    const target = this.#target;
    const known = this.#methods.get(key);
    if (known?.methodOwner === target && !this.#chains.has(key) && !Object.hasOwn(target, key)) return known.wrapper;
    const value: unknown =
      receiver === this.proxy ? (target as Record<Key, unknown>)[key] : Reflect.get(target, key, receiver);
    if (value === target) return Object.getOwnPropertyDescriptor(proxied, key)?.writable === false ? value : this.proxy;
    if (typeof value !== 'function' || !this.#isMethod(key)) return value;
    const { wrapper } = this.#proxyMethodFor(key);
    // Looking at the target on every read is slow, so that is kept for the methods that the bean may take away.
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
      return this.#chains.has(key) || (!isFixed && needsRealObject(own.value, this.#target));
    }

    const owner = ownerOf(this.#target, key);
    return key !== 'constructor' && owner !== null && owner !== Object.prototype && isMethodOf(owner, key);
  }

  #proxyMethodFor(key: Key): ProxyMethod {
    return getOrCreate(this.#methods, key, () => new ProxyMethod(this, this.#target, key, this.#chains.get(key)));
  }

  /** Writes to the target. A spy calls the wrapper that it replaced, which must then not call the spy back. */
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

  /** A frozen object literal's proxy could give nothing but the bare methods, so it stands on a copy that holds wrappers. */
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
