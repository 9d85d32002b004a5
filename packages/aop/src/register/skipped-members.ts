// Finds the members of a class that only `module(…)` reaches, for a warning. It must load no parser.
import type { Class } from '@mini/core';
import { isClassSyntax, sourceOf, sourceTokens, type SourceToken } from '../../../internal/source-tokens.js';
import { isCallable } from '../weaving/advisable-methods.js';

/** A static method or a function in a field. A field's function exists only in an instance, so it has a stand-in. */
export interface Member {
  readonly name: string;
  readonly implementation: Function;
}

export function staticsAndFields(type: Class): Member[] {
  const statics = Object.entries(Object.getOwnPropertyDescriptors(type)).flatMap(([name, { value }]) =>
    isCallable(value) ? { name, implementation: value } : [],
  );
  if (!isClassSyntax(type) || !/=>|function/.test(sourceOf(type))) return statics;
  const tokens = [...sourceTokens(type)];
  const fields = tokens.flatMap((_, at) => {
    const name = fieldBefore(tokens, at);
    const implementation = name !== undefined && functionAt(tokens, at + 1);
    return implementation ? { name, implementation } : [];
  });
  return [...statics, ...fields];
}

/** The field whose value follows a token: in `name =`, in `this.name =`, or in a compiler's `define(this, 'name',`. */
function fieldBefore(tokens: readonly SourceToken[], at: number): string | undefined {
  const { value, depth } = tokens[at]!;
  const name = tokens[at - 1];
  const isOfThis = tokens[at - 3]?.value === 'this';
  if (value === '=' && name?.type === 'IdentifierName') {
    const isDeclared = depth === 1 && tokens[at - 2]?.value !== 'static';
    return isDeclared || (isOfThis && depth === 2) ? name.value : undefined;
  }
  const isDefined =
    value === ',' && isOfThis && depth === 3 && /Field|_?define_?property/i.test(tokens[at - 5]?.value ?? '');
  return isDefined && name?.type === 'StringLiteral' ? name.value.slice(1, -1) : undefined;
}

/** An empty function of the kind that is written at a token, or `undefined` if something else is written there. */
function functionAt(tokens: readonly SourceToken[], at: number): Function | undefined {
  const first = tokens[at];
  if (!first) return undefined;
  const next = tokens[at + 1]?.value;
  if (first.value === '__name' && next === '(') return functionAt(tokens, at + 2);
  if (first.value === 'async' && next !== '=>') return functionAt(tokens, at + 1) && (async () => {});
  const end = first.value === '(' ? tokens.findIndex(({ depth }, index) => index > at && depth === first.depth) : at;
  return first.value === 'function' || tokens[end + 1]?.value === '=>' ? () => {} : undefined;
}
