/** A type that text can become. `'duration'` gives milliseconds, `'size'` gives bytes, `[Number]` a list. */
export type ValueType = SingleType | ArrayConstructor | readonly [SingleType];

/** A `ValueType` that is not a list. */
export type SingleType =
  | StringConstructor
  | NumberConstructor
  | BooleanConstructor
  | BigIntConstructor
  | DateConstructor
  | typeof URL
  | 'duration'
  | 'size';

/** What a `ValueType` converts to. */
export type Converted<T> = T extends readonly [infer Item]
  ? Converted<Item>[]
  : T extends 'duration' | 'size'
    ? number
    : T extends ArrayConstructor
      ? string[]
      : T extends DateConstructor | typeof URL
        ? InstanceType<T>
        : T extends (value: never) => infer Primitive
          ? Primitive
          : never;

/** Turns text into values of one type. */
export interface Conversion {
  /** Completes "must be …". */
  readonly expected: string;
  /** Gives `undefined` for text that is no such value. */
  parse(text: string): unknown;
  /** @internal For a list, the conversion of each item. */
  readonly item?: Conversion | undefined;
  /** @internal Whether the list is a `Set`. */
  readonly isSet?: boolean;
}

const BOOLEANS = new Map([
  ...['true', 'on', 'yes', '1'].map((word) => [word, true] as const),
  ...['false', 'off', 'no', '0'].map((word) => [word, false] as const),
]);
const MILLISECONDS = { '': 1, ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const BYTES = { '': 1, b: 1, kb: 2 ** 10, kib: 2 ** 10, mb: 2 ** 20, mib: 2 ** 20, gb: 2 ** 30, gib: 2 ** 30 };

export const TEXT: Conversion = { expected: 'text', parse: (text) => text };

const CONVERSIONS = new Map<unknown, Conversion>([
  [String, TEXT],
  [Number, trimmed('a number', parseNumber)],
  [Boolean, trimmed('true or false', (text) => BOOLEANS.get(text.toLowerCase()))],
  [BigInt, trimmed('a whole number', (text) => (/^[+-]?\d{1,4096}$/.test(text) ? BigInt(text) : undefined))],
  [Date, trimmed('an ISO date, such as 2024-02-29', parseDate)],
  [URL, trimmed('a URL', (text) => (URL.canParse(text) ? new URL(text) : undefined))],
  ['duration', trimmed('a duration, such as 250ms, 30s or 5m', (text) => parseQuantity(text, MILLISECONDS))],
  ['size', trimmed('a size, such as 512KB or 10MB', (text) => parseQuantity(text, BYTES))],
]);

/**
 * Gives the conversion from text to a `ValueType`, or `undefined` for any other type.
 *
 * Lists are split at commas.
 */
export function conversionTo(type: unknown): Conversion | undefined {
  if (type !== Array && !Array.isArray(type)) return CONVERSIONS.get(type);
  const item = CONVERSIONS.get(Array.isArray(type) ? type[0] : String);
  return (
    item && {
      item,
      expected: `a comma-separated list, each item ${item.expected}`,
      parse(text) {
        const items = splitList(text).map((part) => item.parse(part));
        return items.includes(undefined) ? undefined : items;
      },
    }
  );
}

/** The conversion to the type of an example, such as a field's default: to text without one, and none for a group. */
export function conversionLike(example: unknown): Conversion | undefined {
  if (!(example instanceof Set)) return conversionTo(typeOfExample(example));
  const list = conversionLike([...example]);
  const parse = (text: string): unknown => {
    const items = list?.parse(text) as unknown[] | undefined;
    return items && new Set(items);
  };
  return list && { expected: list.expected, parse, item: list.item, isSet: true };
}

function typeOfExample(example: unknown): unknown {
  if (Array.isArray(example)) return [typeOfExample(example[0])];
  return example === undefined || example === null ? String : Object.getPrototypeOf(example)?.constructor;
}

/** Like `conversionLike`, for one value that is given to a field. Text cannot become a `Map`, so that is refused. */
export function conversionForField(current: unknown): Conversion {
  if (current instanceof Map) return { expected: 'a Map, which text cannot become', parse: () => undefined };
  return conversionLike(current) ?? TEXT;
}

export function splitList(text: string): string[] {
  return text
    .split(',')
    .map((item) => item.trim())
    .filter((item) => item !== '');
}

function trimmed(expected: string, parse: (text: string) => unknown): Conversion {
  return { expected, parse: (text) => parse(text.trim()) };
}

function parseNumber(text: string): number | undefined {
  if (!/^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text)) return undefined;
  const number = Number(text);
  const losesDigits = !Number.isSafeInteger(number) && /^[+-]?\d+$/.test(text);
  return Number.isFinite(number) && !losesDigits ? number : undefined;
}

/** A time without a zone is UTC, like a date without a time, so that the result is the same on every machine. */
function parseDate(text: string): Date | undefined {
  const match = /^(\d{4}-\d\d-\d\d)(?:T(\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:\d\d)?)?$/.exec(text);
  if (!match) return undefined;
  const [, day = '', time = '00:00', zone = 'Z'] = match;
  const date = new Date(`${day}T${time}${zone}`);
  // Date would turn 30 February into a day in March.
  return !Number.isNaN(date.getTime()) && new Date(day).toISOString().startsWith(day) ? date : undefined;
}

function parseQuantity(text: string, units: Record<string, number>): number | undefined {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?)\s*([a-z]*)$/.exec(text.toLowerCase()) ?? [];
  return amount !== undefined && Object.hasOwn(units, unit) ? Number(amount) * units[unit]! : undefined;
}
