import type { Setup } from '@mini/core';

/** Gives a function that logs a warning about the method the first time that it is called. */
export function warningOnce(setup: Setup, signature: string): (message: string) => void {
  let hasWarned = false;
  return (message) => {
    if (!hasWarned) setup.logger().warn({ signature }, message);
    hasWarned = true;
  };
}
