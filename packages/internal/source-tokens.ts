import jsTokens, { type Token } from 'js-tokens';

/** A word, sign or literal of JavaScript source. A literal's `value` has its quotes, so it never equals a keyword. */
export interface SourceToken {
  readonly type: Token['type'];
  readonly value: string;
  /** How many brackets of any kind are open around it. A bracket stands outside the pair that it belongs to. */
  readonly depth: number;
}

interface DeclaredNames {
  /** Written with `class` or `function`. An anonymous default export is `default`. */
  readonly classes: ReadonlySet<string>;
  /** Assigned an anonymous class, as in `Name = class {}`. The name may be a property's. */
  readonly assigned: ReadonlySet<string>;
  /** These may hold a class that a function made, such as a mixin's or a library's. */
  readonly variables: ReadonlySet<string>;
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
const AFTER_ANONYMOUS_CLASS = new Set(['{', 'extends', '<']);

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

/** The names that a module's text defines itself, rather than taking them from another module. */
export function declaredNames(text: string): DeclaredNames {
  const classes = new Set<string>();
  const assigned = new Set<string>();
  const variables = new Set<string>();
  const words = Array.from(sourceTokens(text), ({ value }) => value);
  const word = (at: number): string => words[at] ?? '';
  for (const [at, keyword] of words.entries()) {
    const next = word(at + 1);
    if (keyword === 'class' && AFTER_ANONYMOUS_CLASS.has(next)) {
      if (word(at - 1) === '=') assigned.add(word(at - 2));
      else if (word(at - 1) === 'default') classes.add('default');
    } else if (keyword === 'class' || keyword === 'function') {
      classes.add(next);
    } else if (VARIABLE_KEYWORDS.has(keyword) && word(at + 2) === '=' && !isImported(words.slice(at + 3, at + 7))) {
      variables.add(next);
    }
  }
  return { classes, assigned, variables };
}

/** How CommonJS takes a class from elsewhere: `require(…)`, or `other.Name;`. */
function isImported([first, second, , fourth]: readonly (string | undefined)[]): boolean {
  return first === 'require' || (second === '.' && fourth === ';');
}
