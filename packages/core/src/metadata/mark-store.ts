import type { Class } from './token.js';

/** One use of an annotation: its full name, and what was passed to it. */
export interface Mark {
  readonly name: string;
  readonly value: unknown;
}

/** How a standard decorator reaches its member, which may be `#private`. */
export interface Access {
  get?(instance: unknown): unknown;
  set?(instance: unknown, value: unknown): void;
}

export interface MemberMarks {
  readonly kind: 'field' | 'method';
  readonly marks: Mark[];
  readonly parameters: Mark[][];
  readonly access: Access | undefined;
}

interface ClassMarks {
  readonly marks: Mark[];
  readonly parameters: Mark[][];
  readonly members: Map<string | symbol, MemberMarks>;
}

// A standard decorator on a member never sees the class, only its metadata object, and compilers make
// that object only where this symbol exists.
const METADATA: symbol = ((Symbol as { metadata?: symbol }).metadata ??= Symbol.for('Symbol.metadata'));

/** Keyed by class, or by a class's metadata object, so that nothing is ever written to a user's class. */
const store = new WeakMap<object, ClassMarks>();

const NO_MARKS = {};

export function marksToWrite(owner: object): ClassMarks {
  let marks = store.get(owner);
  if (!marks) store.set(owner, (marks = { marks: [], parameters: [], members: new Map() }));
  return marks;
}

function ownerKeys(type: Class): object[] {
  return Object.hasOwn(type, METADATA) ? [type, Reflect.get(type, METADATA) as object] : [type];
}

/** What was declared on this very class, whichever kind of decorator declared it. */
export function marksOn(type: Class): Partial<ClassMarks> {
  const own = store.get(type);
  const standard = Object.hasOwn(type, METADATA) ? store.get(Reflect.get(type, METADATA) as object) : undefined;
  return standard ? { ...own, members: new Map([...standard.members, ...(own?.members ?? [])]) } : (own ?? NO_MARKS);
}

interface Copy {
  readonly url: string;
  readonly store: WeakMap<object, unknown>;
}

// Each copy of this package has a store of its own, and would quietly miss what the others decorate.
const copies = ((globalThis as Record<symbol, Copy[] | undefined>)[Symbol.for('@mini/core.copies')] ??= []);
const self: Copy = { url: import.meta.url ?? 'a bundle', store };
copies.push(self);

/** This copy of the package and the others that are loaded: all of them, or those that decorated one of `types`. */
export function conflictingCopies(types?: () => readonly Class[]): string[] {
  const others = copies.filter((copy) =>
    types
      ? copy !== self && types().some((type) => ownerKeys(type).some((key) => copy.store.has(key)))
      : copy.url !== self.url,
  );
  return others.length === 0 ? [] : [self, ...others].map(({ url }) => url.replace(/dist\/[^/]*$/, ''));
}
