import type { Environment } from '../config/environment.js';
import type { Settings } from '../config/settings.js';
import type { BeanInfo } from '../discovery/definition.js';
import type { Registration } from '../discovery/registrations.js';
import type { Logger } from '../logging/logger-bean.js';
import type { Masker } from '../masking/masker.js';
import type { BeanKey, Class } from '../metadata/token.js';
import type { Problem } from '../problems/problem.js';

/**
 * A plug-in that takes part in a context's start-up and closing.
 *
 * One instance may serve many contexts.
 *
 * @example
 * const counting: Extension = {
 *   name: 'counting',
 *   setUp: (setup) => ({ plan: () => console.log(setup.beans.length) }),
 * };
 */
export interface Extension {
  /** An extension that is given in `extensions` replaces a registered one of the same name. */
  readonly name: string;
  /** Called once for each context, after discovery: the moment to add and reserve beans. */
  setUp(setup: Setup): ExtensionHooks | void | Promise<ExtensionHooks | void>;
}

/**
 * The methods that a context calls on an extension after its `setUp`.
 *
 * Each is optional, and they run in this order.
 */
export interface ExtensionHooks {
  /** The beans are final and none is built: check and prepare, and report what is wrong. */
  plan?(): void | Promise<void>;
  /** Asked once for each bean that is not infrastructure. What it returns is applied to each instance. */
  postProcessor?(bean: BeanInfo): BeanPostProcessor | undefined;
  /** The eager singletons are built. A problem reported here still stops start-up. */
  ready?(): void | Promise<void>;
  /** Closing has begun and the beans still work. Every extension's is called at once, and all are awaited. */
  closing?(): void | Promise<void>;
  /** The beans are closed, after `close()` or a start that failed while building. */
  closed?(): void;
  /** Sections for `mini inspect`, which calls this after `plan` and builds nothing. */
  inspect?(query: InspectQuery): InspectSection[] | Promise<InspectSection[]>;
}

/** The flags of `mini inspect` that extensions answer. */
export interface InspectQuery {
  /** With this, only the section with the key `matches` is printed. */
  readonly pointcut?: string;
  /** With this, only the `data` of the section with the key `openapi` is printed. */
  readonly openapi?: boolean;
}

/**
 * A function that gets a bean's new instance, and gives the object to use in its place, such as a proxy.
 *
 * It runs before the instance's `@PostConstruct`.
 */
export type BeanPostProcessor = (instance: object) => object;

/** One part of what `mini inspect` prints. */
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
  /** The bean that injection would choose: the only one, or the `@Primary` one. `undefined` for none, or for a tie. */
  primary(ref: BeanKey | string): BeanInfo | undefined;
  /** Adds a bean as infrastructure. Only during `setUp`. */
  add(registration: Registration): void;
  /** Makes whatever answers to `ref` infrastructure, built before other beans and closed after them. Only during `setUp`. */
  reserve(ref: BeanKey | string): void;
  /** The beans that are injected into one, from the `plan` hook on. */
  dependenciesOf(bean: BeanInfo): BeanInfo[];
  /** A bean's instance, once building has begun. */
  get(bean: BeanInfo): unknown;
  /**
   * The primary `Logger`, as the framework writes to it: every record is masked, and writing never throws. It can be
   * had once building has begun, and after closing.
   */
  logger(): Logger;
  /** Adds to every record of the default logger whatever `fields` gives as that record is written. */
  addLogFields(fields: () => object | undefined): void;
  readonly masker: Masker;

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

/**
 * An extension's view of the request under way.
 *
 * Following a request through async calls has a price, so servers do it only where something asks for it.
 */
export interface Requests {
  /** Whether a server must use `runInRequest`: there is a request bean, a bean logs, or `track` was called. */
  readonly tracked: boolean;
  /** With `when`, requests are followed only while it holds. It is asked for each request. */
  track(when?: () => boolean): void;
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
