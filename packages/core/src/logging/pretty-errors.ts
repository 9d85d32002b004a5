const MAX_REMEMBERED = 200;
/** Matches the stack frames of aop's bundle and of `AsyncLocalStorage`, which would bury the application's frames. */
const WEAVING_FRAME =
  /[\\/](?:@mini|packages)[\\/]aop[\\/]dist[\\/]|node:async_hooks|node:internal\/async_local_storage/;

/** An error as a record holds it. Anything can be thrown, and an application may write its own `err`. */
interface LoggedError {
  readonly type?: string;
  readonly name?: string;
  readonly message: string;
  readonly code?: string | number;
  readonly stack?: string;
  readonly cause?: unknown;
  readonly errors?: unknown;
}

export function isLoggedError(value: unknown): value is LoggedError {
  return typeof (value as Partial<LoggedError> | null | undefined)?.message === 'string';
}

/** One line for an error, such as `TypeError: fetch failed [ECONNREFUSED]`. */
export function errorSummary(error: unknown): string {
  if (!isLoggedError(error)) return JSON.stringify(error) ?? 'undefined';
  const { type = 'Error', name, message, code } = error;
  // pg names its errors `error`.
  const title = name !== undefined && /^[A-Z]/.test(name) ? name : type;
  const hasCode = typeof code === 'string' && !message.includes(code);
  return `${title}: ${message}${hasCode ? ` [${code}]` : ''}`;
}

/** Prints an error's stack and causes once, although every call that the error passes through logs it. */
export class ErrorDetails {
  /** For each error already printed in a call tree, the depth at which it was last logged. */
  readonly #depths = new Map<string, number>();

  /** The lines that go under a record. `depth` is the record's place in a call tree, if it has one. */
  linesFor(error: unknown, requestId: unknown, depth: number | undefined): string[] {
    if (!isLoggedError(error)) return [];
    const frames = String(error.stack)
      .split('\n')
      .filter((line) => /^\s+at /.test(line));
    if (this.#noteAndCheckShown(JSON.stringify([requestId, error.type, frames.slice(0, 3)]), depth)) return [];
    const inner = (label: string, each: unknown): string[] => [
      `${label} ${errorSummary(each)}`,
      ...this.linesFor(each, requestId, depth).map((line) => `  ${line}`),
    ];
    return [
      ...frames.filter((frame, index) => index === 0 || !WEAVING_FRAME.test(frame)).map((frame) => frame.trim()),
      ...(Array.isArray(error.errors) ? error.errors.flatMap((each) => inner('including', each)) : []),
      ...(error.cause === undefined ? [] : inner('caused by', error.cause)),
    ];
  }

  /** An error that propagates is logged at ever smaller depths. At the same or a greater depth, it is a new error. */
  #noteAndCheckShown(key: string, depth: number | undefined): boolean {
    const earlier = this.#depths.get(key);
    // Outside a tree, the error counts as shown once if a tree has printed it.
    if (depth === undefined) return this.#depths.delete(key);
    if (this.#depths.size === MAX_REMEMBERED) this.#depths.clear();
    this.#depths.set(key, depth);
    return earlier !== undefined && depth < earlier;
  }
}
