import { types } from 'node:util';
import { keysOf } from './object-fields.js';

/** Where an error holds others: as a cause, in an `AggregateError` and in a `SuppressedError`. */
export const INNER_ERRORS = ['cause', 'errors', 'error', 'suppressed'];
const WRITTEN_FIRST = new Set(['type', 'name', 'message', 'code', 'stack', ...INNER_ERRORS]);

interface ErrorHead {
  /** Only where it says more than the class does, as a `DOMException`'s does. */
  readonly name: string | undefined;
  readonly message: string;
  readonly code: unknown;
  readonly stack: string | undefined;
}

/** Errors from another realm, such as a test runner's, are no instances of this realm's `Error`. */
export function isError(value: unknown): value is Error {
  return value instanceof Error || types.isNativeError(value);
}

/** The fields that tell one error from another, which may be inherited or getters. */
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

/** A stack repeats the message, and a long one would leave no room for the frames. */
function withFrames(stack: string, maxStack: number): string {
  if (stack.length <= maxStack) return stack;
  const firstFrame = stack.indexOf('\n    at ');
  if (firstFrame <= maxStack / 4) return stack;
  return `${/^\w{0,100}/.exec(stack)?.[0]}: …${stack.slice(firstFrame)}`;
}

/**
 * Readies an error's copy for pino's own serializer, which an application's logger has. That takes the type from the
 * constructor, and drops a cause whose message is a string. It leaves a `String` object alone, which JSON writes as text.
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
