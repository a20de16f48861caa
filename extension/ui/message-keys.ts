import type english from '../../public/_locales/en/messages.json';

export type MessageKey = keyof typeof english;

type Underscored<Code extends string> = Code extends `${infer Head}-${infer Tail}`
  ? `${Head}_${Underscored<Tail>}`
  : Code;

/** Keys cannot hold a hyphen. The result is spelled out in the type, so a code without a message does not compile. */
export function keyOf<Code extends string>(code: Code): Underscored<Code> {
  return code.replaceAll('-', '_') as Underscored<Code>;
}
