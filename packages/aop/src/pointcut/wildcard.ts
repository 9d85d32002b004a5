import { matchesSequence } from '../../../internal/wildcard.js';
import { ANY_NUMBER } from './syntax.js';

export function matchesWord(pattern: string, word: string): boolean {
  return (
    pattern === '*' || pattern === word || (pattern.includes('*') && matchesSequence(pattern, '*', word, Object.is))
  );
}

/** A pattern without a dot matches the last part of the name. */
export function matchesDottedName(parts: readonly string[], name: string): boolean {
  if (parts.length === 1) return matchesWord(parts[0] ?? '', name.slice(name.lastIndexOf('.') + 1));
  // "*..X" means X in any package, which includes a class that has no package.
  const isLoose = parts[0] === '*' && parts[1] === ANY_NUMBER && !name.includes('.');
  return matchesSequence(isLoose ? parts.slice(1) : parts, ANY_NUMBER, name.split('.'), matchesWord);
}

/** In the signature form, `.*` is any text and every other character is itself. */
export function matchesSignature(pattern: string, signature: string): boolean {
  return matchesSequence(pattern.match(/\.\*|[^]/g) ?? [], '.*', signature, Object.is);
}
