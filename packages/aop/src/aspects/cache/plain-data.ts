import { getOrCreate } from '../../../../internal/memoize.js';
import { isClassSyntax, sourceTokens, type SourceToken } from '../../../../internal/source-tokens.js';
import { unadvised } from '../../weaving/function-identity.js';

/**
 * Gives `Object` for a plain object, the name of a built-in class for its instances, and `undefined` for anything else,
 * including a built-in's subclass. It compares names, since a test runner's sandbox has its own prototypes.
 */
export function dataTypeOf(value: object): string | undefined {
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === Object.prototype || prototype === null) return 'Object';
  if (Object.getPrototypeOf(prototype) === null) {
    const isPlain = Object.hasOwn(prototype, 'isPrototypeOf') || Reflect.ownKeys(prototype).length === 0;
    return isPlain ? 'Object' : undefined;
  }
  if (Buffer.isBuffer(value)) return 'Buffer';
  const tag = Object.prototype.toString.call(value).slice('[object '.length, -1);
  return tag !== 'Object' && tag === value.constructor?.name ? tag : undefined;
}

const COMPARISONS = ['===', '!==', '==', '!=', 'instanceof'];
/** After `this`, these tokens only use a property or compare the instance. */
const HARMLESS_AFTER = new Set(['.', '?.', '[', ...COMPARISONS]);
/** Before `this`, these tokens do not pass the instance to code that could keep hidden state. */
const HARMLESS_BEFORE = new Set(['return', '...', 'in', 'typeof', ...COMPARISONS]);
/** The helpers with which compilers set a public field, or run a decorator's initializers. */
const FIELD_HELPER = /^_*(define_?property|publicField|runInitializers|initProto|_init_\w+)\d*$/i;

const verdicts = new WeakMap<object, boolean>();

/**
 * Whether an instance's public fields are all of its state. A class can hide state in `#private` fields or in a
 * WeakMap, which is what compilers turn those fields into. Code that uses a WeakMap has to be given `this`.
 */
export function showsAllItsState(prototype: object | null): boolean {
  if (prototype === null || prototype === Object.prototype) return true;
  return getOrCreate(
    verdicts,
    prototype,
    () => !hidesState(prototype) && showsAllItsState(Object.getPrototypeOf(prototype)),
  );
}

/** Whether it is a number of decimal.js (as Prisma's are), big.js or bignumber.js: a sign, an exponent and digits. */
export function isDecimal(value: object): value is { valueOf(): string } {
  if (!('toFixed' in value && 'plus' in value) || isClassSyntax(value.constructor)) return false;
  const fields = Object.keys(value).filter((name) => name !== 'constructor');
  return /^[cd],e,s$/.test(fields.sort().join());
}

function hidesState(prototype: object): boolean {
  const type = Object.hasOwn(prototype, 'constructor') && prototype.constructor;
  if (typeof type !== 'function' || !isClassSyntax(type)) return true;
  // TypeORM's `BaseEntity` has no state, and passes `this` on only to save it.
  if (type.name === 'BaseEntity' && Object.hasOwn(type, 'useDataSource')) return false;
  const tokens = [...sourceTokens(type)];
  if (tokens.some((token) => token.type === 'PrivateIdentifier') || givesAwayThis(withoutStatics(tokens))) return true;
  // A decorator or a mixin may have added methods that the class's source does not show.
  return Reflect.ownKeys(prototype)
    .flatMap((key): unknown[] => Object.values(Object.getOwnPropertyDescriptor(prototype, key) ?? {}))
    .some((part) => typeof part === 'function' && part !== type && givesAwayThis([...sourceTokens(unadvised(part))]));
}

/** In a static member, `this` is the class. */
function withoutStatics(tokens: readonly SourceToken[]): SourceToken[] {
  let isStatic = false;
  return tokens.filter(({ value, depth }) => {
    if (depth === 1 && ['static', 'constructor', '}', ';'].includes(value)) isStatic = value === 'static';
    return !isStatic;
  });
}

function givesAwayThis(tokens: readonly SourceToken[]): boolean {
  const word = (at: number): string => tokens[at]?.value ?? '';
  return tokens.some(({ value, depth }, at) => {
    if (value !== 'this' || HARMLESS_AFTER.has(word(at + 1)) || HARMLESS_BEFORE.has(word(at - 1))) return false;
    // A destructuring, as in `const { id } = this`.
    if (word(at - 2) === '}' && word(at - 1) === '=') return false;
    const open = tokens.findLastIndex((token, index) => index < at && token.depth < depth);
    if (word(open) !== '(') return true;
    const callee = word(open - 2) === '.' ? [word(open - 3), word(open - 1)] : [word(open - 1)];
    return !callee.some((name) => ['Object', 'JSON', 'bind'].includes(name) || FIELD_HELPER.test(name));
  });
}
