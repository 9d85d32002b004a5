import { messageOf } from './problems.js';

/**
 * Gives a function that reports an error as a masked process warning, unless it repeats the previous one.
 * It is for failures of logging, which the logger itself cannot report.
 */
export function failureWarner(opening: string, masker: { text(text: string): string }): (error: unknown) => void {
  let previous: string | undefined;
  return (error) => {
    const failure = masker.text(messageOf(error));
    if (failure !== previous) process.emitWarning(`${opening}: ${failure}`);
    previous = failure;
  };
}
