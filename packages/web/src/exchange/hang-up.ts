import type { ServerResponse } from 'node:http';

/** What `pipeline`, a write and axios fail with once the response is closed or its signal is aborted. */
const CODES = ['ERR_STREAM_PREMATURE_CLOSE', 'ERR_STREAM_UNABLE_TO_PIPE', 'ERR_STREAM_DESTROYED', 'ERR_CANCELED'];
const MAX_CAUSES = 8;

/** A signal that is aborted if the connection closes before the whole response was sent. */
export function hangUpSignal(response: ServerResponse): AbortSignal {
  const controller = new AbortController();
  const abortIfUnsent = (): void => {
    if (!response.writableFinished) controller.abort(new DOMException('The client hung up.', 'AbortError'));
  };
  if (response.closed) abortIfUnsent();
  else response.once('close', abortIfUnsent);
  return controller.signal;
}

/** Whether an error says no more than that the client has left. A `pipeline` whose source fails sets `errored`. */
export function isHangUp(error: unknown, response: ServerResponse): boolean {
  if (!response.closed || response.errored) return false;
  for (let depth = 0; error instanceof Error && depth <= MAX_CAUSES; depth++) {
    if (error.name === 'AbortError' || CODES.includes((error as NodeJS.ErrnoException).code ?? '')) return true;
    error = error.cause;
  }
  return false;
}
