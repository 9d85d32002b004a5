import type { Span } from './spans.js';

/** A shorter secret is not searched for, since most text would contain it by chance. */
const MIN_LENGTH = 3;
/** A secret shorter than this counts only as a whole word. */
const MIN_INSIDE_WORD = 6;
/** Only this much of a secret's start must match, since drivers truncate the values that they quote in errors. */
const PROBE_LENGTH = 32;
const MAX_SECRETS = 500;
const MAX_LENGTH = 5000;

const MAY_BE_ESCAPED = /[\\%+'"]/;
const NEEDS_NO_ESCAPING = /^[\w.-]*$/;
const ALPHANUMERIC = /[a-z\d]/i;

/** The values that have been masked in one record, so that they can be found wherever else it repeats them. */
export class KnownSecrets {
  readonly values: string[] = [];
  /** The values and their escaped forms. It is computed when a text first contains an escape character. */
  #forms: string[] | undefined;
  #needsEscaping = false;
  #shortest = PROBE_LENGTH;

  add(secret: string): void {
    if (secret.length < MIN_LENGTH || this.values.length === MAX_SECRETS) return;
    const kept = secret.length > MAX_LENGTH ? secret.slice(0, MAX_LENGTH) : secret;
    if (this.values.includes(kept)) return;
    this.values.push(kept);
    this.#forms = undefined;
    this.#needsEscaping ||= !NEEDS_NO_ESCAPING.test(kept);
    this.#shortest = Math.min(this.#shortest, kept.length);
  }

  /** Adds a secret that was found inside some text, where it may have been escaped. */
  addWritten(written: string): void {
    this.add(written);
    if (!MAY_BE_ESCAPED.test(written)) return;
    this.add(written.replace(/\\(["'\\/])/g, '$1'));
    this.add(new URLSearchParams(`=${written}`).get('') ?? '');
  }

  /** The spans of the known secrets in `text`, or `undefined` if it has none. */
  find(text: string): Span[] | undefined {
    if (text.length < this.#shortest) return undefined;
    let spans: Span[] | undefined;
    for (const secret of this.#formsFor(text)) {
      const probe = secret.length > PROBE_LENGTH ? secret.slice(0, PROBE_LENGTH) : secret;
      let start = probe.length > text.length ? -1 : text.indexOf(probe);
      while (start >= 0) {
        let end = start + probe.length;
        while (end - start < secret.length && text[end] === secret[end - start]) end++;
        if (secret.length >= MIN_INSIDE_WORD || isWholeWord(text, start, end)) {
          spans ??= [];
          spans.push({ start, end });
        }
        start = text.indexOf(probe, end);
      }
    }
    return spans;
  }

  #formsFor(text: string): readonly string[] {
    if (!this.#needsEscaping || !MAY_BE_ESCAPED.test(text)) return this.values;
    this.#forms ??= [...new Set(this.values.flatMap(escapedForms))];
    return this.#forms;
  }
}

function isWholeWord(text: string, start: number, end: number): boolean {
  return !ALPHANUMERIC.test(text.charAt(start - 1)) && !ALPHANUMERIC.test(text.charAt(end));
}

/** The ways in which JSON, URLs, forms, SQL and `util.inspect` escape a secret. */
function escapedForms(secret: string): string[] {
  if (NEEDS_NO_ESCAPING.test(secret)) return [secret];
  const json = inJson(secret);
  // encodeURI throws on half of a surrogate pair.
  const wellFormed = Buffer.from(secret).toString();
  const backslashed = secret.replaceAll('\\', '\\\\');
  return [
    secret,
    json,
    inJson(json),
    json.replaceAll('\\"', '"'),
    json.replaceAll('\\"', '"').replaceAll("'", "\\'"),
    json.replaceAll("'", "\\'"),
    secret.replaceAll("'", "''"),
    backslashed.replaceAll("'", "''"),
    secret.replaceAll('"', '""'),
    encodeURI(wellFormed),
    encodeURIComponent(wellFormed),
    new URLSearchParams([['', secret]]).toString().slice(1),
  ];
}

function inJson(text: string): string {
  return JSON.stringify(text).slice(1, -1);
}
