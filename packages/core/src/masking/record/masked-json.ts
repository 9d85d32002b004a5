import { KnownSecrets } from '../detection/known-secrets.js';
import type { SecretNames } from '../detection/secret-names.js';
import { secretShapes, SHAPE_HINT } from '../detection/secret-shapes.js';
import { MASK, maskSpans, type Span } from '../detection/spans.js';

/** How far past its limit a text is searched, so that a secret which straddles the cut is still recognised. */
const LOOK_AHEAD = 600;
const MAX_SECRET = 4000;

// oxlint-disable-next-line no-control-regex
const NEEDS_ESCAPING = /["\\\0-\x1f\ud800-\udfff]/;
/** Most text has nothing that JSON escapes and no hint of a secret, and is let through after this one test. */
const NEEDS_SCAN = new RegExp(`${NEEDS_ESCAPING.source}|${SHAPE_HINT.source}`);

const FRACTIONS = Array.from<string | undefined>({ length: 1000 });

/** A string in the draft. It can be masked only at the end, when all of the record's secrets are known. */
interface Slot {
  /** The string's position in the draft, including its quotes. */
  readonly start: number;
  readonly end: number;
  /** The start of the string, as far as it is searched for secrets. */
  readonly text: string;
  readonly fullLength: number;
  readonly limit: number;
  readonly shapes: readonly Span[] | undefined;
}

/** `JSON.stringify`, but quicker for plain text and numbers. */
export function toJson(value: unknown): string {
  if (typeof value === 'string' && !NEEDS_ESCAPING.test(value)) return `"${value}"`;
  return typeof value === 'number' ? numberToJson(value) : JSON.stringify(value);
}

export function numberToJson(value: number): string {
  // V8 formats small integers several times faster, so a price or a duration is formatted as two integers.
  if ((value | 0) === value) return `${value | 0}`;
  const thousandths = Math.round(value * 1000) | 0;
  if (value > 0 && thousandths / 1000 === value) return `${value | 0}${fraction(thousandths % 1000)}`;
  return Number.isFinite(value) ? `${value}` : 'null';
}

/** 250 gives `.25`. */
function fraction(thousandths: number): string {
  FRACTIONS[thousandths] ??= String(thousandths / 1000).slice(1);
  return FRACTIONS[thousandths];
}

/** Builds the JSON of one record, and collects the secrets to mask in all of its strings. */
export class MaskedJson {
  /** The JSON so far. Its strings are not masked until `finish`. */
  draft = '';
  readonly secrets = new KnownSecrets();
  readonly #names: SecretNames;
  #slots: Slot[] = [];

  constructor(names: SecretNames) {
    this.#names = names;
  }

  /** Appends a string, which `finish` will mask and cut to `limit`. */
  addText(whole: string, limit: number): void {
    const text = whole.length > limit + LOOK_AHEAD ? whole.slice(0, limit + LOOK_AHEAD) : whole;
    const needsScan = NEEDS_SCAN.test(text);
    const start = this.draft.length;
    this.draft += needsScan ? JSON.stringify(text) : `"${text}"`;
    const shapes = needsScan ? this.#shapesIn(text) : undefined;
    this.#slots.push({ start, end: this.draft.length, text, fullLength: whole.length, limit, shapes });
  }

  /** Appends a number that becomes a mask if it repeats a secret. */
  addNumber(value: number): void {
    const text = String(value);
    const start = this.draft.length;
    this.draft += text;
    this.#slots.push({ start, end: this.draft.length, text, fullLength: 0, limit: text.length, shapes: undefined });
  }

  /** Adds a known secret. Secrets inside it, such as the token in `Bearer <token>`, are added too. */
  addSecret(secret: string): void {
    if (secret === MASK) return;
    this.secrets.add(secret);
    this.#shapesIn(secret.length > MAX_SECRET ? secret.slice(0, MAX_SECRET) : secret);
  }

  /** Cuts the draft back to this length. The secrets that were found in the removed part stay known. */
  truncate(length: number): void {
    this.draft = this.draft.slice(0, length);
    this.#slots = this.#slots.filter(({ start }) => start < length);
  }

  finish(): string {
    let json = '';
    let position = 0;
    for (const { start, end, text, fullLength, limit, shapes } of this.#slots) {
      const masked = this.#mask(text, fullLength, limit, shapes);
      if (masked === undefined) continue;
      json += this.draft.slice(position, start) + JSON.stringify(masked);
      position = end;
    }
    return position === 0 ? this.draft : json + this.draft.slice(position);
  }

  /** Masks one text immediately, with the secrets that are known so far. */
  masked(whole: string, limit: number): string {
    const text = whole.slice(0, limit + LOOK_AHEAD);
    return this.#mask(text, whole.length, limit, this.#shapesIn(text)) ?? whole;
  }

  /** Gives the masked and truncated text, or `undefined` if it needs no change. */
  #mask(text: string, fullLength: number, limit: number, shapes: readonly Span[] | undefined): string | undefined {
    const repeats = this.secrets.find(text);
    if (!repeats && !shapes && fullLength <= limit) return undefined;
    const masked = maskSpans(text, [...(shapes ?? []), ...(repeats ?? [])], limit);
    return fullLength > limit ? `${masked}… (${fullLength} characters)` : masked;
  }

  #shapesIn(text: string): Span[] | undefined {
    if (!SHAPE_HINT.test(text)) return undefined;
    const spans = secretShapes(text, this.#names);
    for (const { start, end } of spans) this.secrets.addWritten(text.slice(start, end));
    return spans.length > 0 ? spans : undefined;
  }
}
