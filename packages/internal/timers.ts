/** With a longer delay, a timer fires at once. */
export const MAX_DELAY = 2 ** 31 - 1;

const TIME_IS_UP = Symbol();

/**
 * Waits at most `delay` milliseconds for `work`, and tells whether it ended. A failure within that time is thrown.
 * The timer keeps the process alive, so that the caller goes on even where the work waits for nothing.
 */
export async function endsWithin(work: Promise<unknown>, delay: number): Promise<boolean> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise((resolve) => (timer = setTimeout(resolve, Math.min(delay, MAX_DELAY), TIME_IS_UP)));
  try {
    return (await Promise.race([work, late])) !== TIME_IS_UP;
  } finally {
    clearTimeout(timer);
  }
}
