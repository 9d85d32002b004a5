import { types } from 'node:util';
import { keysOf } from './object-fields.js';

/** The properties that hold inner errors: `cause`, and those of `AggregateError` and `SuppressedError`. */
export const INNER_ERRORS = ['cause', 'errors', 'error', 'suppressed'];
const WRITTEN_FIRST = new Set(['type', 'name', 'message', 'code', 'stack', ...INNER_ERRORS]);

interface ErrorHead {
  /** Set only if the name differs from the class's name, as in a `DOMException`. */
  readonly name: string | undefined;
  readonly message: string;
  readonly code: unknown;
  readonly stack: string | undefined;
}

/** Errors from another realm, such as a test runner's, are no instances of this realm's `Error`. */
export function isError(value: unknown): value is Error {
  return value instanceof Error || types.isNativeError(value);
}

/** Reads an error's name, message, code and stack, which may be inherited or be getters. */
export function errorHead(error: Error, type: string, maxStack: number): ErrorHead {
  const { name, message, code, stack } = error as Partial<Record<keyof ErrorHead, unknown>>;
  return {
    name: typeof name === 'string' && name !== type && name !== 'Error' ? name : undefined,
    message: String(message),
    code,
    stack: typeof stack === 'string' ? withFrames(stack, maxStack) : undefined,
  };
}

export function otherKeysOf(error: Error): string[] {
  const keys = keysOf(error);
  return typeof keys === 'string' ? [] : keys.filter((key) => !WRITTEN_FIRST.has(key));
}

/** Drops the message from the head of a long stack, so that truncation leaves room for the frames. */
function withFrames(stack: string, maxStack: number): string {
  if (stack.length <= maxStack) return stack;
  const firstFrame = stack.indexOf('\n    at ');
  if (firstFrame <= maxStack / 4) return stack;
  return `${/^\w{0,100}/.exec(stack)?.[0]}: …${stack.slice(firstFrame)}`;
}

/**
 * Prepares a masked error for pino's serializer in an application's own logger. That serializer reads the type from the
 * constructor, and drops a cause whose message is a string, so the message becomes a `String` object.
 */
export function prepareForPino(copy: unknown): void {
  const error = copy as Record<string, unknown> | null | undefined;
  if (typeof error?.message !== 'string' || typeof error.type !== 'string') return;
  const constructor = Object.defineProperty(() => {}, 'name', { value: error.type });
  Object.defineProperty(error, 'constructor', { value: constructor, enumerable: false });
  for (const inner of Object.values(error).flat()) prepareForPino(inner);
  const cause = error.cause as Record<string, unknown> | null | undefined;
  if (typeof cause?.message === 'string') cause.message = Object(cause.message);
}
