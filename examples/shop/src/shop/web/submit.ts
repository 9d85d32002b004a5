import type { BindingResult } from '@mini/web';
import { Refusal } from '../domain/refusal.js';

/** Does what a valid form asks. Gives `undefined` if the form is invalid or refused, and `errors` then says why. */
export async function submit<T>(errors: BindingResult, action: () => Promise<T>): Promise<T | undefined> {
  if (errors.hasErrors()) return undefined;
  try {
    return await action();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    errors.rejectValue(error.field, error.message);
    return undefined;
  }
}
