/** With a longer delay, a timer fires at once. */
export const MAX_DELAY = 2 ** 31 - 1;
