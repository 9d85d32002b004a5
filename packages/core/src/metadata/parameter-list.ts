import { isClassSyntax, sourceOf, sourceTokens, type SourceToken } from '../../../internal/source-tokens.js';

interface WrittenParameter {
  /** Missing where the parameter is destructured. */
  name?: string;
  hasDefault: boolean;
  isRest: boolean;
}

/** What can stand before a `constructor(` that is not the class's own. */
const NOT_A_DECLARATION = new Set(['.', '?.', 'static']);

/** Reads the parameters of a method, or of a class's own constructor, from its source text. */
export function parameterList(code: Function): WrittenParameter[] {
  const parameters: WrittenParameter[] = [];
  let current: WrittenParameter | undefined;
  let inList = false;
  let previous = '';
  for (const { type, value, depth } of isClassSyntax(code) ? constructorTokens(code) : sourceTokens(code)) {
    if (!inList) {
      if (value === '=>' && depth === 0) return [{ name: previous, hasDefault: false, isRest: false }];
      inList = value === '(' && depth === 0;
      previous = value;
    } else if (depth === 0) {
      break;
    } else if (depth === 1 && value === ',') {
      current = undefined;
    } else if (depth === 1) {
      if (!current) {
        current = { hasDefault: false, isRest: value === '...' };
        parameters.push(current);
      }
      if (value === '=') current.hasDefault = true;
      else if (type === 'IdentifierName' && !current.hasDefault) current.name ??= value;
    }
  }
  return parameters;
}

/** How many arguments it requires. `length` stops counting at the first default, though later ones may have none. */
export function arityOf(code: Function): number {
  // The tokenizer takes milliseconds to warm up, which the usual factory need not cost.
  if (['()', 'async ()'].some((start) => sourceOf(code).startsWith(start))) return 0;
  const last = parameterList(code).findLastIndex(({ hasDefault, isRest }) => !hasDefault && !isRest);
  return Math.max(code.length, last + 1);
}

/** Whether a class chooses its superclass's arguments itself, unlike one with no constructor or `super(...args)`. */
export function choosesSuperArguments(type: Function): boolean {
  const words = isClassSyntax(type) ? Array.from(constructorTokens(type), ({ value }) => value) : [];
  const call = words.findIndex((word, at) => word === 'super' && words[at + 1] === '(');
  return call >= 0 && words[call + 2] !== '...';
}

/** The parameter list and body of a class's own constructor, with depths counted from there. */
function* constructorTokens(type: Function): Generator<SourceToken> {
  if (!sourceOf(type).includes('constructor')) return;
  let inBody = false;
  let inConstructor = false;
  let [beforeName, name] = ['', ''];
  for (const { type: kind, value, depth } of sourceTokens(type)) {
    if (depth === 0) inBody = value === '{';
    if (inBody && depth === 1 && value === '(' && name === 'constructor' && !NOT_A_DECLARATION.has(beforeName)) {
      inConstructor = true;
    }
    if (inConstructor) yield { type: kind, value, depth: depth - 1 };
    if (inConstructor && depth === 1 && value === '}') return;
    [beforeName, name] = [name, kind === 'StringLiteral' ? value.slice(1, -1) : value];
  }
}
