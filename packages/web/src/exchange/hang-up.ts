import type { ServerResponse } from 'node:http';
import { isAbort } from '../../../internal/aborts.js';

/** A controller that is aborted if the connection closes before the whole response was sent. */
export function abortOnHangUp(response: ServerResponse): AbortController {
  const controller = new AbortController();
  const abortIfUnsent = (): void => {
    if (!response.writableFinished) controller.abort(new DOMException('The client hung up.', 'AbortError'));
  };
  if (response.closed) abortIfUnsent();
  else response.once('close', abortIfUnsent);
  return controller;
}

/** Whether an error says no more than that the client has left. A `pipeline` whose source fails sets `errored`. */
export function isHangUp(error: unknown, response: ServerResponse): boolean {
  return response.closed && !response.errored && isAbort(error);
}
