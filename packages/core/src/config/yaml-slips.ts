import type * as Yaml from 'yaml';
import type { Fault } from '../../../internal/problems.js';

export const QUOTE_IT =
  'Indent with spaces, and put a value in single quotes if it holds ": " or starts with a sign such as @, *, ! or {.';
export const WRITE_PAIRS = 'Write "key: value", with a space after the colon.';

/** How to mend a line that the parser refuses. */
export function remedyFor(line: string): string {
  if (/[^\S \t]/.test(line)) return 'The line holds a no-break space or a similar blank: retype it.';
  if (/[[{,] *\$\{/.test(line)) return "Inside brackets or braces, put each placeholder in quotes: ['${key}'].";
  return QUOTE_IT;
}

/** What is wrong with a value that is valid YAML, but hardly what its author meant. */
export function slipIn({ type, source = '' }: Yaml.Scalar, line: string, isBelowKey: boolean): Fault | undefined {
  const remedy = 'Put the value in single quotes.';
  if (type === 'QUOTE_DOUBLE' && /^([a-z]:|\.\.?)[\p{Cc}\xa0\u2028\u2029]/iu.test(source)) {
    return { message: 'In double quotes, the backslashes of this path start escapes, such as \\t for a tab.', remedy };
  }
  if (type === 'PLAIN' && source === '' && /^[^#]*: +[#&]\S+$/.test(line)) {
    return { message: 'The value is empty, since # starts a comment and & an anchor.', remedy };
  }
  // `port:8080` on a line of its own is the text of the key above it.
  if (type === 'PLAIN' && isBelowKey && /^[\w.-]+ ?(=|:(?!\/\/))/.test(source)) {
    return { message: 'The lines under this key are read as one text, not as keys.', remedy: WRITE_PAIRS };
  }
  return undefined;
}
