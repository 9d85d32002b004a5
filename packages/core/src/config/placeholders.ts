import { didYouMean } from '../../../internal/names.js';
import { problem } from '../../../internal/problems.js';
import { ProblemError } from '../problems/problem.js';
import type { Property } from './properties-file.js';

const MAX_LENGTH = 1024 * 1024;
/** Looking for a near miss reads every key, so only the first few faults get one. */
const MAX_SUGGESTIONS = 20;

type Part = string | Placeholder;

interface Placeholder {
  readonly key: Part[];
  fallback?: Part[];
}

/** Work that yields the work it waits for, so that long chains of keys need no call stack. */
type Task = Generator<Task, string, string>;

/** Expands `${key}` and `${key:default}`. Each property is expanded once, however often it is used. */
export class Placeholders {
  readonly #lookUp: (key: string) => Property | undefined;
  readonly #keys: () => Iterable<string>;
  readonly #outcomes = new WeakMap<Property, string | ProblemError>();
  readonly #open = new Set<Property>();
  #unresolved = 0;

  constructor(lookUp: (key: string) => Property | undefined, keys: () => Iterable<string>) {
    this.#lookUp = lookUp;
    this.#keys = keys;
  }

  expand(property: Property): string {
    if (!property.raw.includes('${')) return property.raw;
    const tasks = [this.#property(property)];
    let result = '';
    try {
      for (let task = tasks.at(-1); task; task = tasks.at(-1)) {
        const step = task.next(result);
        if (step.done) {
          result = step.value;
          tasks.pop();
        } else {
          tasks.push(step.value);
        }
      }
      return result;
    } catch (error) {
      // The keys that led here share the fault, so it is reported once.
      if (error instanceof ProblemError) for (const open of this.#open) this.#outcomes.set(open, error);
      this.#open.clear();
      throw error;
    }
  }

  *#property(property: Property): Task {
    const known = this.#outcomes.get(property);
    if (known instanceof ProblemError) throw known;
    if (known !== undefined) return known;
    if (this.#open.has(property)) throw circular(property, [...this.#open]);
    this.#open.add(property);
    const value = yield this.#parts(parse(property.raw), property);
    this.#open.delete(property);
    this.#outcomes.set(property, value);
    return value;
  }

  *#parts(parts: Part[], owner: Property): Task {
    let text = '';
    for (const part of parts) {
      text += typeof part === 'string' ? part : yield this.#placeholder(part, owner);
      if (text.length > MAX_LENGTH) throw tooLarge(owner);
    }
    return text;
  }

  *#placeholder({ key: keyParts, fallback }: Placeholder, owner: Property): Task {
    const key = yield this.#parts(keyParts, owner);
    const property = this.#lookUp(key);
    if (property) return property.raw.includes('${') ? yield this.#property(property) : property.raw;
    if (fallback) return yield this.#parts(fallback, owner);
    const near = this.#unresolved++ < MAX_SUGGESTIONS ? didYouMean(key, this.#keys()) : '';
    const message = `Nothing gives \${${key}} a value.`;
    const remedy = `${near}Set it in a properties file or the environment, or give a default: \${${key}:value}.`;
    throw new ProblemError(problem('PLACEHOLDER_UNRESOLVED', owner.place, message, remedy));
  }
}

export const NO_EXPRESSIONS =
  "Spring's expressions are not evaluated. Write the value itself or a ${key}, or work it out in a @Bean method.";

/** Whether text has the form of one of Spring's expressions, `#{…}`. */
export function holdsExpression(text: string): boolean {
  const start = text.indexOf('#{');
  return start >= 0 && text.includes('}', start);
}

/** As in Spring, a `${` that is never closed is plain text, and braces inside a placeholder come in pairs. */
function parse(text: string): Part[] {
  const tokens = text.split(/(\\\$\{|\$\{|[{}:])/).filter((token) => token !== '');
  const closers = new Map<number, number>();
  const openers: number[] = [];
  tokens.forEach((token, index) => {
    if (token.endsWith('{')) openers.push(index);
    else if (token === '}' && openers.length > 0) closers.set(openers.pop()!, index);
  });

  const top: Part[] = [];
  const open: { placeholder: Placeholder; end: number }[] = [];
  tokens.forEach((token, index) => {
    const inner = open.at(-1);
    const parts = inner ? (inner.placeholder.fallback ?? inner.placeholder.key) : top;
    const end = token === '${' ? closers.get(index) : undefined;
    if (end !== undefined) {
      const placeholder = { key: [] };
      parts.push(placeholder);
      open.push({ placeholder, end });
    } else if (inner?.end === index) open.pop();
    else if (token === ':' && inner && !inner.placeholder.fallback) inner.placeholder.fallback = [];
    else parts.push(token === '\\${' ? '${' : token);
  });
  return top;
}

function circular(property: Property, open: Property[]): ProblemError {
  const path = [...open.slice(open.indexOf(property)), property].map(({ key }) => key);
  const message = `The value refers to itself: ${path.join(' -> ')}.`;
  const remedy = 'Give one of these keys a value of its own.';
  return new ProblemError(problem('PLACEHOLDER_CYCLE', property.place, message, remedy));
}

function tooLarge({ place }: Property): ProblemError {
  const message = 'The placeholders expand to more than 1 MiB.';
  const remedy = 'Look for keys that repeat one another, or keep large text in a file of its own.';
  return new ProblemError(problem('PLACEHOLDER_TOO_LARGE', place, message, remedy));
}
