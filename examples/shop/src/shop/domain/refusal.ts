/** Something that the shop will not do. The message is for the user, and `field` names the input that it is about. */
export class Refusal extends Error {
  override name = 'Refusal';

  constructor(
    readonly field: string,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}
