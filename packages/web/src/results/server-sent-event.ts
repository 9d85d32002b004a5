import { assertKnownOptions } from '../../../internal/options.js';
import { toJson } from '../http/to-json.js';

interface EventFields<T> {
  /** Text is sent as it is, and anything else as JSON. */
  readonly data: T;
  /** The name that the browser's listener is added for. Default: `message`. */
  readonly event?: string | undefined;
  /** A browser that reconnects sends the last one back in the header `Last-Event-ID`. */
  readonly id?: string | number | bigint | undefined;
  /** How many milliseconds the browser waits before it reconnects. */
  readonly retry?: number | undefined;
}

/**
 * One event, for a handler that returns an async iterable and `produces` `text/event-stream`.
 *
 * @example yield new ServerSentEvent({ event: 'seats', id: 7, data: { left: 12 } });
 */
export class ServerSentEvent<T = unknown> implements EventFields<T> {
  readonly data: T;
  readonly event: string | undefined;
  readonly id: string | number | bigint | undefined;
  readonly retry: number | undefined;
  readonly #text: string;

  constructor(fields: EventFields<T>) {
    if (typeof fields !== 'object' || fields === null) throw new TypeError('Write new ServerSentEvent({ data }).');
    assertKnownOptions(fields, ['data', 'event', 'id', 'retry'], 'ServerSentEvent');
    const { data, event, id, retry } = fields;
    if (retry !== undefined && !(Number.isSafeInteger(retry) && retry >= 0)) {
      throw new TypeError('The "retry" of a ServerSentEvent must be a whole number of milliseconds.');
    }
    this.data = data;
    this.event = event;
    this.id = id;
    this.retry = retry;
    this.#text = `${field('event', event)}${field('id', id)}${field('retry', retry)}${dataFields(data)}\n`;
  }

  /** The event as it is sent, with the blank line that ends it. */
  toString(): string {
    return this.#text;
  }
}

function field(name: string, value: string | number | bigint | undefined): string {
  if (value === undefined || value === null) return '';
  if (!/[\r\n\0]/.test(String(value))) return `${name}: ${value}\n`;
  throw new TypeError(`The "${name}" of a ServerSentEvent cannot hold a line break or NUL. Put such text in "data".`);
}

/** A browser joins the lines again. It drops an event that has no `data` field, so missing data is sent as empty text. */
function dataFields(data: unknown = ''): string {
  const text = typeof data === 'string' ? data : toJson(data);
  if (text === undefined) throw new TypeError(`A ${typeof data} cannot be the data of an event.`);
  return `data: ${text.replace(/\r\n?|\n/g, '\ndata: ')}\n`;
}
