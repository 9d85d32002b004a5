import { getOrCreate } from '../../../../../internal/memoize.js';
import { sourceOf } from '../../../../../internal/source-tokens.js';
import { digest } from '../keys.js';

/**
 * The classes of the instances that one method has returned in this process. A record can only name a class, so these
 * are the classes that the method's records can be read into.
 */
export class KnownClasses {
  /** A name has no class once two have claimed it. */
  readonly #byName = new Map<string, Function | undefined>();

  /** Gives the name under which a record refers to the class. Throws if another class has the same. */
  add(type: Function): string {
    const name = getOrCreate(names, type, () => nameOf(type));
    if (!this.#byName.has(name)) this.#byName.set(name, type);
    if (this.#byName.get(name) === type) return name;
    this.#byName.set(name, undefined);
    throw new TypeError(`it holds instances of several classes that are all written as ${type.name || 'one class'}`);
  }

  get(name: string): Function {
    const type = this.#byName.get(name);
    if (!type) throw new TypeError(`The class ${name} is not known.`);
    return type;
  }
}

const names = new WeakMap<Function, string>();

/** The name holds a digest of the source, so a release that changes the class does not read the old one's records. */
function nameOf(type: Function): string {
  const sources = [];
  for (let each = type; each?.prototype; each = Object.getPrototypeOf(each)) sources.push(sourceOf(each));
  return `${type.name}:${digest(sources.join()).slice(0, 12)}`;
}
