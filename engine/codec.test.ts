import fc from 'fast-check';
import * as v from 'valibot';
import { expect, test } from 'vitest';
import { bytesOf, bytesUpTo, decode, encode, id, listOf, ProtocolError, textUpTo, whole } from './codec.ts';

const schema = v.object({ id, count: whole, hash: bytesOf(2), data: bytesUpTo(3), names: listOf(textUpTo(4), 2) });
const message = {
  id: 'ab'.repeat(20),
  count: 2 ** 53 - 1,
  hash: Uint8Array.of(1, 2),
  data: new Uint8Array(3),
  names: ['né', 'four'],
};

test('a message comes back as it went, less the fields of later versions', () => {
  expect(decode(schema, encode({ ...message, later: true }))).toEqual(message);
});

test.each([
  ['id', 'AB'.repeat(20)],
  ['id', 'ab'],
  ['count', -1],
  ['count', 0.5],
  ['count', undefined],
  ['hash', Uint8Array.of(1)],
  ['hash', [1, 2]],
  ['data', new Uint8Array(4)],
  ['names', ['a', 'b', 'c']],
  ['names', ['fives']],
])('a wrong %s is refused by name: %j', (field, value) => {
  expect(() => decode(schema, encode({ ...message, [field]: value }))).toThrow(new RegExp(`^${field}\\b`));
});

test.each([
  ['a long list', encode(Array(4097).fill(0))],
  ['a large map', encode({ ...Array(257).fill(0) })],
  ['an extension type', encode(new Date(0))],
  ['trailing bytes', Uint8Array.of(1, 1)],
])('%s is refused whatever the schema', (_, bytes) => expect(() => decode(v.unknown(), bytes)).toThrow(ProtocolError));

test('cut or random bytes are a protocol error, and do not spoil the next message', () => {
  const bytes = encode(message);
  const cut = fc.nat(bytes.length - 1).map((length) => bytes.subarray(0, length));
  fc.assert(
    fc.property(fc.oneof(cut, fc.uint8Array()), (bad) => {
      expect(() => decode(schema, bad)).toThrow(ProtocolError);
      expect(decode(schema, bytes)).toEqual(message);
    }),
  );
});
