/** Something that a person typed or saved is wrong. The message names the cause and can be shown as it is. */
export class InputError<Cause extends string = string> extends Error {
  override readonly name = 'InputError';

  constructor(
    /** For choosing a translation, and for tests. */
    readonly code: Cause,
    message: string,
  ) {
    super(message);
  }
}
