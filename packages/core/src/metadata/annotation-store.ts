import { getOrCreate } from '../../../internal/memoize.js';
import type { Class } from './token.js';

/** One use of an annotation: its full name, and what was passed to it. */
export interface AnnotationUse {
  readonly name: string;
  readonly value: unknown;
}

/** How a standard decorator reaches its member, which may be `#private`. */
export interface Access {
  get?(instance: unknown): unknown;
  set?(instance: unknown, value: unknown): void;
}

/** What decorators have recorded on one field or method. */
export interface MemberAnnotations {
  readonly kind: 'field' | 'method';
  readonly marks: AnnotationUse[];
  readonly parameters: AnnotationUse[][];
  readonly access: Access | undefined;
}

interface ClassAnnotations {
  readonly marks: AnnotationUse[];
  readonly parameters: AnnotationUse[][];
  readonly members: Map<string | symbol, MemberAnnotations>;
}

// A standard decorator on a member never sees the class, only its metadata object, and compilers make
// that object only where this symbol exists.
const symbols = Symbol as { metadata?: symbol };
symbols.metadata ??= Symbol.for('Symbol.metadata');
const METADATA = symbols.metadata;

/** Keyed by class, or by a class's metadata object, so that nothing is ever written to a user's class. */
const store = new WeakMap<object, ClassAnnotations>();

const NO_ANNOTATIONS = {};

export function annotationsToWrite(owner: object): ClassAnnotations {
  return getOrCreate(store, owner, () => ({ marks: [], parameters: [], members: new Map() }));
}

function ownerKeys(type: Class): object[] {
  return Object.hasOwn(type, METADATA) ? [type, Reflect.get(type, METADATA) as object] : [type];
}

/** What was declared on this very class, whichever kind of decorator declared it. */
export function annotationsOn(type: Class): Partial<ClassAnnotations> {
  const own = store.get(type);
  const standard = Object.hasOwn(type, METADATA) ? store.get(Reflect.get(type, METADATA) as object) : undefined;
  return standard
    ? { ...own, members: new Map([...standard.members, ...(own?.members ?? [])]) }
    : (own ?? NO_ANNOTATIONS);
}

interface Copy {
  readonly url: string;
  readonly store: WeakMap<object, unknown>;
}

// Each copy of this package has a store of its own, and would quietly miss what the others decorate.
const COPIES = Symbol.for('@mini/core.copies');
const shared = globalThis as { [COPIES]?: Copy[] };
shared[COPIES] ??= [];
const copies = shared[COPIES];
const self: Copy = { url: import.meta.url ?? 'a bundle', store };
copies.push(self);

/** This copy of the package and the others that are loaded: all of them, or those that decorated one of `types`. */
export function conflictingCopies(types?: () => readonly Class[]): string[] {
  const others = copies.filter((copy) => {
    if (!types) return copy.url !== self.url;
    return copy !== self && types().some((type) => ownerKeys(type).some((key) => copy.store.has(key)));
  });
  return others.length === 0 ? [] : [self, ...others].map(({ url }) => url.replace(/dist\/[^/]*$/, ''));
}
