import { EventEmitter } from 'node:events';
import { getOrCreate } from '../../../internal/memoize.js';
import { isClassSyntax, sourceOf, sourceTokens, type SourceToken } from '../../../internal/source-tokens.js';
import { unadvised } from './function-identity.js';

/** How an object's methods use `this`, read from their source, since a proxy cannot observe it. */
export interface ThisUse {
  /** Some method uses `this` as a value, and not only to access a member. */
  readonly usesAsValue: boolean;
  /** Some method has `return this`, `=> this` or `resolve(this)`. */
  readonly returnsThis: boolean;
  /** The members that some method sets to `null` or `undefined`. */
  readonly clears: readonly string[];
}

const HARMLESS: ThisUse = { usesAsValue: false, returnsThis: false, clears: [] };
/** Built-in methods such as `on` may return `this` for chaining, but are not taken to resolve a promise with it. */
const BUILT_IN: ThisUse = { ...HARMLESS, usesAsValue: true };

const MEMBER_ACCESS = new Set(['.', '?.', '[']);
const RETURNERS = ['return', '=>', 'resolve'];
const BEFORE_PARAMETER = new Set(['(', 'async', 'function']);
const COMPARISONS = new Set(['===', '!==', '==', '!=', 'instanceof', 'in']);
const NOTHING = new Set(['null', 'undefined', 'void']);

const byPrototype = new WeakMap<object, ThisUse>();
/** Keyed by source text, since each instance of a request bean has new functions in its fields. */
const bySource = new Map<string, ThisUse>();

/** Analyses an object's own and inherited functions. */
export function thisUseOf(object: object): ThisUse {
  let use = inheritedUse(object);
  let classSource = '';
  for (const key of Reflect.ownKeys(object)) {
    const member: unknown = Object.getOwnPropertyDescriptor(object, key)?.value;
    if (typeof member !== 'function') continue;
    const value = unadvised(member);
    const source = sourceOf(value);
    if (isClassSyntax(value)) {
      if (value.prototype !== object) continue;
      // On a prototype, `constructor` brings the whole class, with its fields and `#private` methods.
      classSource = source;
    } else if (classSource.includes(source)) {
      continue;
    }
    const isBuiltIn =
      source.endsWith('[native code] }') ||
      value === Object.getOwnPropertyDescriptor(EventEmitter.prototype, key)?.value;
    use = merge(use, isBuiltIn ? BUILT_IN : useIn(source));
  }
  return use;
}

function inheritedUse(object: object): ThisUse {
  const prototype: object | null = Object.getPrototypeOf(object);
  if (prototype === null || prototype === Object.prototype) return HARMLESS;
  return getOrCreate(byPrototype, prototype, () => thisUseOf(prototype));
}

function merge(a: ThisUse, b: ThisUse): ThisUse {
  return {
    usesAsValue: a.usesAsValue || b.usesAsValue,
    returnsThis: a.returnsThis || b.returnsThis,
    clears: [...a.clears, ...b.clears],
  };
}

function useIn(source: string): ThisUse {
  const known = bySource.get(source);
  if (known) return known;
  const use = { usesAsValue: false, returnsThis: false, clears: [] as string[] };
  const tokens = [...sourceTokens(source)];
  const word = (at: number): string => tokens[at]?.value ?? '';
  const names = new Set(['this']);
  const returners = new Set(RETURNERS);
  /** At each depth of brackets, the token that began the expression which is being returned or resolved. */
  const returning: (string | undefined)[] = [];
  for (const [at, { value, depth }] of tokens.entries()) {
    const before = word(at - 1);
    const after = word(at + 1);
    returning.splice(depth + 1);
    if (value === 'return' || (value === '=>' && after !== '{')) returning[depth] = value;
    else if (value === ';' || (value === ',' && returning[depth] === '=>')) returning[depth] = undefined;
    if (before === '(' && value !== ')' && returners.has(word(at - 2))) returning[depth] = '(';
    if (before === 'new' && value === 'Promise') returners.add(firstParameter(tokens, at + 1));

    if (!names.has(value) || before === '.') continue;
    if (after === '.' && word(at + 3) === '=' && NOTHING.has(word(at + 4))) use.clears.push(word(at + 2));
    if (MEMBER_ACCESS.has(after)) continue;
    use.usesAsValue = true;
    // An alias, as in `const self = this`.
    if (before === '=' && word(at - 3) !== '.') names.add(word(at - 2));
    else if (returning[depth] && !COMPARISONS.has(before) && !COMPARISONS.has(after)) use.returnsThis = true;
  }
  bySource.set(source, use);
  return use;
}

/** The name of the `resolve` parameter of a promise's executor. */
function firstParameter(tokens: readonly SourceToken[], start: number): string {
  let at = start;
  while (BEFORE_PARAMETER.has(tokens[at]?.value ?? '')) at++;
  const token = tokens[at];
  return token?.type === 'IdentifierName' ? token.value : 'resolve';
}
