import type { SecretNames } from './secret-names.js';
import { nextMatch, type Span } from './spans.js';

/** Captures a name, its closing quote or bracket, and the separator before its value. */
const NAME = /(?<![\w.%[\]-])([\w.%[\]-]+)(\\{0,7}["'`]|\))?(\s{0,8}(?:=>|[:=])|>|(?<=["']),)\s{0,40}/g;
const QUOTE = /^\\{0,7}["'`]/;
const NO_VALUE = /^(?:(?:null|undefined|true|false|\$\d+)\b|\?(?:[\s,)]|$)|\$\{|[=>]|\*\*\*)/;
const HEADER = /authorization$|cookie$/i;

const MAX_ELEMENT = 500;

const END_OF_LINE = /[\r\n]|\\[rn]/g;
const END_OF_PARAMETER = /[\s&;]|\\{0,7}["'](?=[\s,:})\]]|$)/g;
const END_OF_WORD = /[\s,})\]]/g;
const END_OF_ELEMENT = /<\//g;

/** Finds the values of secret names in text: in JSON, a query string, a header, XML or a printed object. */
export function secretsInKeyValueText(text: string, names: SecretNames): Span[] {
  const spans: Span[] = [];
  NAME.lastIndex = 0;
  for (let match = NAME.exec(text); match; match = NAME.exec(text)) {
    const span = names.has(match[1] ?? '') ? valueAfter(match, text) : undefined;
    if (!span) continue;
    if (span.end > span.start) spans.push(span);
    NAME.lastIndex = Math.max(NAME.lastIndex, span.end);
  }
  return spans;
}

function valueAfter(match: RegExpExecArray, text: string): Span | undefined {
  const { index, 0: found, 1: name = '', 2: closing, 3: sign = '' } = match;
  const start = index + found.length;
  const upTo = (end: RegExp): Span => ({ start, end: nextMatch(text, end, start) });
  const opening = text.slice(start, start + 12);
  const hasBlank = !found.endsWith(sign);

  if (sign === '>') return isOpeningTag(text, index, name) ? upTo(END_OF_ELEMENT) : undefined;
  // `TokenError: expired` is the first line of a stack trace, and not a secret.
  if (NO_VALUE.test(opening) || /(?:Error|Exception)$/.test(name)) return undefined;
  const quote = QUOTE.exec(opening)?.[0];
  // After a comma, accept only a header's value. In a list of columns, the next item is just another name.
  if (sign === ',' && !(quote && (HEADER.test(name) || name.includes('-')))) return undefined;
  if (quote) return quoted(text, start + quote.length, quote);
  if (/^[{[(]/.test(opening)) return bracketed(text, start);
  // `token= next=1` has no value.
  if (sign === '=' && hasBlank) return undefined;
  if (!sign.endsWith(':')) return upTo(END_OF_PARAMETER);
  if (closing) return upTo(END_OF_WORD);

  // `auth.js:10` and `auth-service:8080` are locations, and `invalid token: expired` is a sentence.
  if (!hasBlank) return undefined;
  if (HEADER.test(name) || text[index - 1] === '\n') return upTo(END_OF_LINE);
  const word = upTo(END_OF_WORD);
  return /^(?:[a-z]*[.:;!]?|.{0,3})$/i.test(text.slice(start, word.end)) ? undefined : word;
}

/** Whether `<name>` opens an XML element. In a usage line, `--token <token>` has no closing tag. */
function isOpeningTag(text: string, index: number, name: string): boolean {
  return text[index - 1] === '<' && text.slice(index, index + MAX_ELEMENT).includes(`</${name}>`);
}

/** Finds the end of a quoted value. In nested JSON the quotes are escaped, and a quote in the value is escaped more. */
function quoted(text: string, start: number, quote: string): Span {
  const mark = quote.slice(-1);
  const level = quote.length;
  let backslashes = 0;
  for (let position = start; position < text.length; position++) {
    const character = text[position];
    // A closing quote has as many backslashes as the opening one, after any escaped backslashes.
    if (character === mark && backslashes % (2 * level) === level - 1) {
      // SQL writes a quote inside a value twice.
      if (mark !== "'" || text[position + 1] !== "'") return { start, end: position - (level - 1) };
      position++;
    }
    backslashes = character === '\\' ? backslashes + 1 : 0;
  }
  return { start, end: text.length };
}

/** The span inside the brackets that open at `opening`. */
function bracketed(text: string, opening: number): Span {
  const start = opening + 1;
  let depth = 0;
  for (let position = opening; position < text.length; position++) {
    const character = text.charAt(position);
    if ('{[('.includes(character)) depth++;
    else if ('}])'.includes(character) && --depth === 0) return { start, end: position };
    else if (character === '"' || character === '\\') {
      const quote = QUOTE.exec(text.slice(position, position + 8))?.[0];
      if (quote) position = quoted(text, position + quote.length, quote).end + quote.length - 1;
    }
  }
  return { start, end: text.length };
}
