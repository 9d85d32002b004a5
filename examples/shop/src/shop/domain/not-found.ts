/** The message is for the user. */
export class NotFound extends Error {
  override name = 'NotFound';

  constructor(what: string, id: number) {
    super(`There is no ${what} ${id}.`);
  }
}
