import type { Class } from '@mini/core';
import { getOrCreate, lazy } from '../../../internal/memoize.js';
import { isObject } from '../../../internal/type-checks.js';
import type { Chain } from '../chain/chain.js';
import type { FunctionCall } from '../chain/join-point.js';
import { withoutMarks, type ClassSite, type Marks, type ModuleTable, type Site } from '../marking/module-table.js';
import { rememberWrapper, unadvised, wrappedBy } from '../weaving/function-identity.js';

interface MarkedModuleHost {
  /** Whether a `module(…)` covers the file. A bundle has marks in its other files too. */
  readonly isCovered: boolean;
  /** Matches a site against the pointcuts, and puts the outcome in `chains` if the aspects have started. */
  weave(site: Site): void;
  onClass(type: Class, site: ClassSite): void;
  onEnd(): void;
}

/** Has every function give its source as it was written. Libraries read parameter names there, or run it elsewhere. */
const keepSourcesReadable = lazy(() => {
  const native: Function = Reflect.get(Function.prototype, 'toString');
  const apply = (_: Function, self: Function): string => withoutMarks(native.call(unadvised(self)));
  const value = rememberWrapper(new Proxy(native, { apply }), { bare: native });
  return Reflect.defineProperty(Function.prototype, 'toString', { value });
});

/** What one run of a marked module has made. */
export class MarkedModule implements Marks {
  readonly table: ModuleTable;
  readonly classes = new Map<string, Class>();
  readonly instances: object[] = [];
  /** The chain of each site that has been matched, or `null` if it has no advice. */
  readonly chains = new Map<Site, Chain | null>();
  /** For each site that is being watched: gives what to call in place of one of its functions. */
  readonly taps = new Map<Site, (bare: Function) => Function>();
  readonly #host: MarkedModuleHost;
  /** For each call that has shown it: whether it wraps its function literal, or takes it as a callback. */
  readonly #wraps = new Map<number, boolean>();
  /** The module's own functions, by name. */
  readonly #functions: object = Object.create(null);
  /** The same for each object and class. A member may name one of the module's functions, so they inherit those. */
  readonly #owners = new Map([['', this.#functions]]);

  constructor(table: ModuleTable, host: MarkedModuleHost) {
    this.table = table;
    this.#host = host;
    if (host.isCovered) keepSourcesReadable();
  }

  /** False for a callback, as in `const total = prices.reduce(() => …)`, and for what that makes. */
  isFunction({ call }: Site): boolean {
    return call === undefined || this.#wraps.get(call) === true;
  }

  chainOf(site: Site): Chain | null | undefined {
    const chain = this.chains.get(site);
    if (chain !== undefined) return chain;
    // A literal that runs before its call has returned is a callback, as in `handlers.find(() => …)`.
    if (site.call !== undefined && !this.#wraps.has(site.call)) this.#wraps.set(site.call, false);
    if (this.isFunction(site)) this.#host.weave(site);
    return this.chains.get(site);
  }

  function(index: number, bare: Function, givenOwner?: object): Function {
    if (!this.#host.isCovered) return bare;
    const site = this.table.sites[index]!;
    const owner = givenOwner ?? getOrCreate(this.#owners, site.owner, () => Object.create(this.#functions));
    // A proxy has its function's name, length, prototype and properties, and lets `new` through.
    const closure = new Closure(this, site, bare, owner);
    const proxy = rememberWrapper(new Proxy(bare, closure), closure);
    if (site.per !== 'instance') Reflect.set(owner, site.name, proxy);
    if (bare.prototype?.constructor === bare) bare.prototype.constructor = proxy;
    return proxy;
  }

  hoisted(_index: number, forwarder: Function, marked: Function): void {
    if (!this.#host.isCovered) return;
    rememberWrapper(forwarder, wrappedBy(marked)!);
    Reflect.defineProperty(forwarder, 'name', { value: marked.name });
    // A generator's forwarder is a plain function, so that its advice runs at the call.
    if (Reflect.getPrototypeOf(forwarder) === Reflect.getPrototypeOf(marked)) return;
    Reflect.setPrototypeOf(forwarder, Reflect.getPrototypeOf(marked));
    forwarder.prototype = marked.prototype;
  }

  call(index: number, result: unknown): unknown {
    if (!this.#host.isCovered || this.#wraps.has(index)) return result;
    this.#wraps.set(index, typeof result === 'function');
    // A field is made after its module has ended. Match it now, so that a fault does not wait for its first call.
    for (const site of this.table.sites) if (site.call === index && site.per === 'instance') this.chainOf(site);
    return result;
  }

  class(index: number, type: Function): void {
    const site = this.table.classes[index]!;
    this.classes.set(site.name, type as Class);
    this.#host.onClass(type as Class, site);
  }

  instance(_index: number, instance: object): object {
    this.instances.push(instance);
    return instance;
  }

  end(): void {
    this.#host.onEnd();
  }
}

/** One function that a site has made. It is the handler of that function's proxy. */
class Closure implements ProxyHandler<Function> {
  readonly bare: Function;
  readonly owner: object;
  readonly #module: MarkedModule;
  readonly #site: Site;
  #instances: WeakMap<object, object> | undefined;

  constructor(module: MarkedModule, site: Site, bare: Function, owner: object) {
    this.#module = module;
    this.#site = site;
    this.bare = bare;
    this.owner = owner;
  }

  get chain(): Chain | null | undefined {
    return this.#module.chainOf(this.#site);
  }

  get callee(): Function {
    const { taps } = this.#module;
    return taps.size === 0 ? this.bare : (taps.get(this.#site)?.(this.bare) ?? this.bare);
  }

  apply(_bare: Function, self: unknown, args: unknown[]): unknown {
    const { chain } = this;
    if (!chain) return Reflect.apply(this.callee, self, args);
    const call: FunctionCall = { self, closure: this };
    return chain.run.apply(call, args);
  }

  /** The closure counts as one instance, or as one for each `this` if the function reads that. */
  instanceFor(self: unknown): object {
    if (!this.#site.usesThis || self === undefined || self === null) return this;
    // Nothing can be kept for a primitive without a leak, so each such call is an instance.
    if (!isObject(self)) return {};
    this.#instances ??= new WeakMap();
    return getOrCreate(this.#instances, self, () => ({}));
  }
}
