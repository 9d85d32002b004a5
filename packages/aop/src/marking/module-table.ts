// What a marked module tells `@mini/aop/register`. Bundles keep this format, so a change to it needs a new version.

/** The name of the global that a marked module calls with its table, as JSON. It gives the module's `Marks`. */
export const ON_MARKED = '@mini/aop/register:marked';

export const TABLE_VERSION = 1;

/** The usual reason why a function is passed over. */
export const OUT_OF_REACH = 'it is a callback, or lies too deep';

export interface ModuleTable {
  readonly version: number;
  /** The module's path under the root. */
  readonly path: string;
  readonly isBundled: boolean;
  readonly sites: readonly Site[];
  readonly classes: readonly ClassSite[];
  readonly passedOver: readonly PassedOver[];
}

/** A function that has no mark. */
export interface PassedOver {
  readonly name: string;
  readonly reason: string;
}

/** Whose function it is, and under which name. */
export interface Place {
  /** The name of its object, class or factory. It is empty for a function of the module itself. */
  readonly owner: string;
  readonly name: string;
  /** Set where the function is made many times: for each instance of a class, or in each call of a factory. */
  readonly per?: 'instance' | 'call' | undefined;
  /** The number of a call that it is an argument of. It counts as a function only if that call gives one. */
  readonly call?: number | undefined;
}

/** One function literal in the source. */
export interface Site extends Place {
  readonly parameters: readonly Parameter[];
  readonly isAsync: boolean;
  readonly isGenerator: boolean;
  readonly usesThis: boolean;
}

export interface ClassSite {
  readonly name: string;
  /** Each method's name and parameters, which a minifier would rename. Only bundles have them. */
  readonly methods: readonly (readonly [string, readonly Parameter[]])[];
}

export interface Parameter {
  readonly name: string | undefined;
  readonly hasDefault: boolean;
  readonly isRest: boolean;
}

/** What a marked module calls as it runs. `index` is a position in its table, and `value` is what the source made. */
export interface Marks {
  /** Gives the function to use in place of `value`. `owner` is the instance, or stands for one call of the factory. */
  function(index: number, value: Function, owner?: object): Function;
  /** `value` is the hoisted function that forwards its calls to `marked`. */
  hoisted(index: number, value: Function, marked: Function): void;
  call(index: number, value: unknown): unknown;
  class(index: number, value: Function): void;
  /** An object that a bundled module makes with `new`, and keeps. */
  instance(index: number, value: object): object;
  end(): void;
}

export const SCRIPT_EXTENSION = /\.[cm]?[jt]sx?$/;

/** A module's name in signatures: `services/order.service.js` gives `orderService`. */
export function moduleName(path: string): string {
  const stem = path.slice(path.lastIndexOf('/') + 1).replace(SCRIPT_EXTENSION, '');
  return stem.replace(/(?<=[^._-])[._-]+([^._-])/gu, (_, letter: string) => letter.toUpperCase());
}

/** A function's or class's source as it was written. An arrow function's text may end inside an insertion. */
export function withoutMarks(source: string): string {
  if (!source.includes('/*mini')) return source;
  return source.replace(/\/\*mini\{\*\/.*?(?:\/\*\}mini\*\/|$)|\/\*mini:|:mini\*\//g, '');
}
