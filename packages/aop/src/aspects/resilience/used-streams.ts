import { isObject } from '../../../../internal/type-checks.js';

/** What Node's streams, web streams, and a fetch `Request` or `Response` show of their use. */
interface Source {
  readonly readable?: unknown;
  readonly readableDidRead?: boolean;
  readonly readableFlowing?: boolean | null;
  readonly readableObjectMode?: boolean;
  readonly writable?: unknown;
  readonly locked?: boolean;
  readonly bodyUsed?: boolean;
  readonly pipe?: unknown;
  readonly next?: unknown;
}

/** Bounds the search below the arguments' own fields, which every retried call pays for. */
const MAX_OBJECTS = 1000;

/**
 * Looks for streams in a call's arguments. It gives a function that tells whether any has been read from since. A
 * stream that was already used up, such as a request whose body has been parsed, does not count.
 */
export function watchStreams(args: readonly unknown[]): () => boolean {
  const found = new Set(args.filter(isObject));
  // The loop also visits what it adds. It enters an instance of a class only if that is itself an argument.
  for (const value of found) {
    const isArgument = args.includes(value);
    if (!isArgument && found.size >= MAX_OBJECTS) break;
    if (isArgument || Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype)
      for (const field of fieldsOf(value)) found.add(field);
  }
  const checks = [...found].flatMap((value) => checkOf(value) ?? []);
  return () => checks.some((wasRead) => wasRead());
}

function fieldsOf(value: object): object[] {
  if (ArrayBuffer.isView(value)) return [];
  const fields: unknown[] = Array.isArray(value)
    ? value.slice(0, MAX_OBJECTS)
    : Object.keys(value).map((key) => Object.getOwnPropertyDescriptor(value, key)?.value);
  // A socket in a field is the connection of a request or a client, and not the call's data.
  return fields.filter(isObject).filter((field) => !('remoteAddress' in field));
}

function checkOf(value: object): (() => boolean) | undefined {
  const source: Source = value;
  if ('bodyUsed' in value) return source.bodyUsed ? undefined : () => source.bodyUsed === true;
  if ('getReader' in value) {
    const { Readable } = process.getBuiltinModule('node:stream');
    return () => source.locked === true || Readable.isDisturbed(value as never);
  }
  if (typeof source.pipe === 'function') {
    const { readable, readableFlowing } = source;
    // Objects that already flow through a stream, as through a winston logger, are not the call's to read.
    if (readable !== true || (readableFlowing && source.writable && source.readableObjectMode !== false))
      return undefined;
    // A stream from an older library, such as form-data, cannot tell, and neither can an iterator.
    return () => source.readableDidRead !== false || !source.readable || source.readableFlowing !== readableFlowing;
  }
  const isIterator = (Symbol.asyncIterator in value || Symbol.iterator in value) && typeof source.next === 'function';
  return isIterator ? () => true : undefined;
}
