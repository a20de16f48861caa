import { Decoder, Encoder } from '@msgpack/msgpack';
import * as v from 'valibot';

/** Bytes that break the protocol. Whoever sent them loses the connection, and nobody else is affected. */
export class ProtocolError extends Error {
  override readonly name = 'ProtocolError';
}

const MAX_LIST_LENGTH = 4096;
const MAX_MAP_SIZE = 256;

const encoder = new Encoder({ ignoreUndefined: true });
const decoder = new Decoder({ maxArrayLength: MAX_LIST_LENGTH, maxMapLength: MAX_MAP_SIZE, maxExtLength: 0 });

export function encode(value: unknown): Uint8Array {
  return encoder.encode(value);
}

/** Checks a value that came from outside. Unknown fields are dropped, so that later versions can add some. */
export function check<Schema extends v.GenericSchema>(schema: Schema, value: unknown): v.InferOutput<Schema> {
  const result = v.safeParse(schema, value, { abortEarly: true });
  if (result.success) return result.output;
  const [issue] = result.issues;
  throw new ProtocolError(`${v.getDotPath(issue) ?? 'message'}: expected ${issue.expected ?? issue.type}`);
}

/** The one place where bytes from the network or the disk become typed values. */
export function decode<Schema extends v.GenericSchema>(schema: Schema, bytes: Uint8Array): v.InferOutput<Schema> {
  let value: unknown;
  try {
    value = decoder.decode(bytes);
  } catch (cause) {
    throw new ProtocolError('not MessagePack within the limits', { cause });
  }
  return check(schema, value);
}

type Checked<Value> = v.GenericSchema<Value, Value>;

const ID_PATTERN = /^[0-9a-f]{40}$/;

export const id = v.custom<string>((value) => typeof value === 'string' && ID_PATTERN.test(value));
export const whole = v.custom<number>((value) => Number.isSafeInteger(value) && (value as number) >= 0);

export function bytesOf(length: number): Checked<Uint8Array> {
  return v.custom<Uint8Array>((value) => value instanceof Uint8Array && value.length === length);
}

export function bytesUpTo(length: number): Checked<Uint8Array> {
  return v.custom<Uint8Array>((value) => value instanceof Uint8Array && value.length <= length);
}

export function textUpTo(length: number): Checked<string> {
  return v.pipe(v.string(), v.maxLength(length));
}

export function listOf<Item>(item: v.GenericSchema<unknown, Item>, length: number): v.GenericSchema<unknown, Item[]> {
  return v.pipe(v.array(item), v.maxLength(length));
}
