import jsTokens, { type Token } from 'js-tokens';

/** A word, sign or literal of JavaScript source. A literal's `value` has its quotes, so it never equals a keyword. */
export interface SourceToken {
  readonly type: Token['type'];
  readonly value: string;
  /** How many brackets of any kind are open around it. A bracket stands outside the pair that it belongs to. */
  readonly depth: number;
}

const BLANK = new Set([
  'WhiteSpace',
  'LineTerminatorSequence',
  'SingleLineComment',
  'MultiLineComment',
  'HashbangComment',
]);
const OPENERS = new Set(['(', '[', '{']);
const CLOSERS = new Set([')', ']', '}']);
const VARIABLE_KEYWORDS = new Set(['const', 'let', 'var']);

export function sourceOf(code: Function): string {
  return Function.prototype.toString.call(code);
}

/** The tokens of a function, a class or a module's text, without blanks and comments. It reads only as far as is asked. */
export function* sourceTokens(code: Function | string): Generator<SourceToken, undefined> {
  let depth = 0;
  for (const { type, value } of jsTokens(typeof code === 'string' ? code : sourceOf(code))) {
    if (BLANK.has(type)) continue;
    if (CLOSERS.has(value) || type === 'TemplateTail') depth--;
    yield { type, value, depth };
    if (OPENERS.has(value) || type === 'TemplateHead') depth++;
  }
}

/** Whether it was written with `class`, and not as a constructor function or a built-in. */
export function isClassSyntax(code: Function): boolean {
  // A method may be called `class` or `classify`, but it has no prototype.
  return Object.hasOwn(code, 'prototype') && sourceOf(code).startsWith('class');
}

export function isArrowFunction(code: Function): boolean {
  if (Object.hasOwn(code, 'prototype')) return false;
  for (const { value, depth } of sourceTokens(code)) {
    if (depth === 0 && (value === '=>' || value === '{')) return value === '=>';
  }
  return false;
}

/** Whether a module's text defines a class of this name, rather than taking it from another module. */
export function declaresClass(text: string, name: string): boolean {
  if (!text.includes(name)) return false;
  const words = Array.from(sourceTokens(text), ({ value }) => value);
  return words.some((word, at) => {
    if (word !== name) return false;
    const [before = '', after = '', ...value] = [words[at - 1], ...words.slice(at + 1, at + 6)];
    if (name === 'default') return after === 'class' && (value[0] === '{' || value[0] === 'extends');
    if (before === 'class' || before === 'function') return true;
    return VARIABLE_KEYWORDS.has(before) && after === '=' && !isImported(value);
  });
}

/** How CommonJS takes a class from elsewhere: `require(…)`, or `other.Name;`. */
function isImported([first, second, , fourth]: readonly (string | undefined)[]): boolean {
  return first === 'require' || (second === '.' && fourth === ';');
}
