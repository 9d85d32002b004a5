/** What `pipeline`, a write and axios fail with once their stream is closed or their signal is aborted. */
const CODES = ['ERR_STREAM_PREMATURE_CLOSE', 'ERR_STREAM_UNABLE_TO_PIPE', 'ERR_STREAM_DESTROYED', 'ERR_CANCELED'];
const MAX_CAUSES = 8;

/** Whether an error, or one of its causes, says only that the work was called off. */
export function isAbort(error: unknown): boolean {
  for (let depth = 0; error instanceof Error && depth <= MAX_CAUSES; depth++) {
    if (error.name === 'AbortError' || CODES.includes((error as NodeJS.ErrnoException).code ?? '')) return true;
    error = error.cause;
  }
  return false;
}
