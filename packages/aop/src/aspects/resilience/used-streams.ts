import { isObject } from '../../../../internal/type-checks.js';

/** What Node's streams, web streams, and a fetch `Request` or `Response` show of their use. */
interface Source {
  readonly readable?: unknown;
  readonly readableDidRead?: boolean;
  readonly readableFlowing?: boolean | null;
  readonly locked?: boolean;
  readonly bodyUsed?: boolean;
  readonly pipe?: unknown;
  readonly next?: unknown;
}

/**
 * Looks for streams among a call's arguments and their fields. It gives a function that tells whether any has been read
 * from since. A stream that was already used up, such as a request whose body has been parsed, does not count.
 */
export function watchStreams(args: readonly unknown[]): () => boolean {
  const checks = [...args, ...args.flatMap(fieldsOf)].flatMap((value) => (isObject(value) && checkOf(value)) || []);
  return () => checks.some((wasRead) => wasRead());
}

function fieldsOf(value: unknown): unknown[] {
  if (!isObject(value) || ArrayBuffer.isView(value)) return [];
  const fields = Object.keys(value).map((key): unknown => Object.getOwnPropertyDescriptor(value, key)?.value);
  // A socket in a field is the connection of a request or a client, and not the call's data.
  return fields.filter((field) => isObject(field) && !('remoteAddress' in field));
}

function checkOf(value: object): (() => boolean) | undefined {
  const source: Source = value;
  if ('bodyUsed' in value) return source.bodyUsed ? undefined : () => source.bodyUsed === true;
  if ('getReader' in value) {
    const { Readable } = process.getBuiltinModule('node:stream');
    return () => source.locked === true || Readable.isDisturbed(value as never);
  }
  if ('pipe' in value && source.readable === true) {
    const { readableFlowing } = source;
    // A stream from an older library, such as form-data, cannot tell, and neither can an iterator.
    return () => source.readableDidRead !== false || !source.readable || source.readableFlowing !== readableFlowing;
  }
  const isIterator = (Symbol.asyncIterator in value || Symbol.iterator in value) && typeof source.next === 'function';
  return isIterator ? () => true : undefined;
}
