/** With a longer delay, a timer fires at once. */
export const MAX_DELAY = 2 ** 31 - 1;

const TIME_IS_UP = Symbol();

/**
 * Waits at most `delay` milliseconds for `work`, and tells whether it ended. A failure within that time is thrown.
 * Unless `ref` is false, the timer keeps the process alive, so that the caller goes on even if nothing else is pending.
 */
export async function endsWithin(work: Promise<unknown>, delay: number, { ref = true } = {}): Promise<boolean> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise((resolve) => {
    timer = setTimeout(resolve, Math.min(delay, MAX_DELAY), TIME_IS_UP);
    if (!ref) timer.unref();
  });
  try {
    return (await Promise.race([work, late])) !== TIME_IS_UP;
  } finally {
    clearTimeout(timer);
  }
}
