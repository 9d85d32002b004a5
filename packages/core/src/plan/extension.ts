import type { Environment } from '../config/environment.js';
import type { Settings } from '../config/settings.js';
import type { BeanInfo } from '../discovery/definition.js';
import type { Registration } from '../discovery/registrations.js';
import type { BeanKey, Class } from '../metadata/token.js';
import type { Problem } from '../problems/problem.js';

/** Plugs into start-up. One instance may serve many contexts. */
export interface Extension {
  /** An extension that is given in `extensions` replaces a registered one of the same name. */
  readonly name: string;
  /** Called once for each context, after discovery: the moment to add and reserve beans. */
  setUp(setup: Setup): ExtensionHooks | void | Promise<ExtensionHooks | void>;
}

/** The later steps of one context's start-up. Each is optional, and they run in this order. */
export interface ExtensionHooks {
  /** The beans are final and none is built: check and prepare, and report what is wrong. */
  plan?(): void | Promise<void>;
  /** Asked once for each bean that is not infrastructure. What it returns is applied to each instance. */
  postProcessor?(bean: BeanInfo): BeanPostProcessor | undefined;
  /** The eager singletons are built. A problem reported here still stops start-up. */
  ready?(): void | Promise<void>;
  /** The beans are closed, after `close()` or a start that failed while building. */
  closed?(): void;
  /** Sections for `mini inspect`, which calls this after `plan` and builds nothing. */
  inspect?(query: { readonly pointcut?: string }): InspectSection[];
}

/** Gives the object that stands for a new instance from now on. It runs before the instance's `@PostConstruct`. */
export type BeanPostProcessor = (instance: object) => object;

export interface InspectSection {
  /** Its key in the JSON output. */
  readonly key: string;
  readonly title: string;
  readonly lines: readonly string[];
  readonly data: unknown;
}

/** An extension's view of one context. */
export interface Setup {
  readonly environment: Environment;
  readonly settings: Settings;
  /** The active beans. */
  readonly beans: readonly BeanInfo[];
  /** The beans that answer to a class, token or name, sorted by `@Order`. */
  find(ref: BeanKey | string): BeanInfo[];
  /** Adds a bean as infrastructure. Only during `setUp`. */
  add(registration: Registration): void;
  /** Makes whatever answers to `ref` infrastructure, built before other beans and closed after them. Only during `setUp`. */
  reserve(ref: BeanKey | string): void;
  /** The beans that are injected into one, from the `plan` hook on. */
  dependenciesOf(bean: BeanInfo): BeanInfo[];
  /** A bean's instance, once building has begun. */
  get(bean: BeanInfo): unknown;

  /** The classes that the loaded modules export, beans or not. */
  readonly classes: readonly Class[];
  /** Finds a class by its qualified name, even outside the scanned packages. */
  findClass(qualifiedName: string): Promise<Class | undefined>;
  /** A class's qualified name, and the path under the root of the module that defines it. */
  locate(type: Class): { readonly qualifiedName: string; readonly file: string | undefined };
  /** Finds a file or folder as `config` is found. Given a `place`, not finding it is reported there. */
  findPath(name: string, place?: string): string | undefined;
  /** Reads a `.properties` file as the configuration is read, but leaves placeholders alone. */
  readProperties(path: string): Map<string, string>;

  readonly requests: Requests;
  /** Stops start-up, once the other problems have been found too. */
  error(problem: Problem): void;
  /** Logged, once. */
  warn(problem: Problem): void;
}

/** Following a request through async calls has a price, so servers do it only where something asks for it. */
export interface Requests {
  /** Whether a server must use `runInRequest`: there is a request bean, a bean logs, or `track` was called. */
  readonly tracked: boolean;
  track(): void;
  /** The id of the request under way. */
  readonly id: string | undefined;
}

const registered = new Map<string, Extension>();

/** Adds an extension to every context created from now on. A package calls this, so that importing it is enough. */
export function registerExtension(extension: Extension): void {
  registered.set(extension.name, extension);
}

export function withRegistered(given: readonly Extension[]): Extension[] {
  return [...new Map([...registered, ...given.map((extension) => [extension.name, extension] as const)]).values()];
}
