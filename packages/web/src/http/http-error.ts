import { STATUS_CODES } from 'node:http';

/** Headers by name. One whose value is `undefined` is left out. */
export type HeaderValues = Readonly<Record<string, string | number | string[] | undefined>>;

/** What an `HttpError` adds to its response. */
export interface HttpErrorOptions extends ErrorOptions {
  readonly headers?: HeaderValues;
  /** More members for the problem JSON. */
  readonly extensions?: Readonly<Record<string, unknown>>;
}

/**
 * Answers the request with its status, as problem JSON. The client reads `detail`, unless the status is 500.
 * @example throw new HttpError(409, 'That name is taken.', { extensions: { field: 'name' } });
 */
export class HttpError extends Error {
  override name = 'HttpError';
  readonly status: number;
  readonly headers: HeaderValues;
  readonly extensions: Readonly<Record<string, unknown>>;

  constructor(status: number, detail?: string, options: HttpErrorOptions = {}) {
    if (!Number.isInteger(status) || status < 400 || status > 599) {
      throw new RangeError(`An HttpError takes a status from 400 to 599 first, not ${JSON.stringify(status)}.`);
    }
    super(detail ?? STATUS_CODES[status], options);
    this.status = status;
    this.headers = options.headers ?? {};
    this.extensions = options.extensions ?? {};
  }
}

/** The 404 for a path that is not this application's, which a host such as Express may still know. */
export class UnmappedPath extends HttpError {
  constructor(detail = 'Nothing is mapped to this path.') {
    super(404, detail);
  }
}

/** A client's text, cut short and quoted for an error's detail. */
export function quote(text: string): string {
  return `"${text.length > 80 ? `${text.slice(0, 80)}…` : text}"`;
}
