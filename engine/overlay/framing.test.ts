import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ProtocolError } from '../codec.ts';
import { MAX_FRAME_PAYLOAD_BYTES } from './constants.ts';
import { FrameReader, packed, PIECE_BYTES, piecesOf } from './framing.ts';

const filled = (length, seed) => new Uint8Array(length).map((_, index) => index * 31 + seed);
const sizeUpTo = (min, max) => fc.oneof(fc.integer({ min, max: 40 }), fc.integer({ min, max }));
const sizes = fc.tuple(sizeUpTo(1, 70_000), sizeUpTo(0, MAX_FRAME_PAYLOAD_BYTES));
const asText = ({ head, payload = [] }) => [head, payload].map((bytes) => Buffer.from(bytes).toString('latin1'));

test('frames come out as they went in, packed or not, in pieces that every DataChannel takes', () => {
  fc.assert(
    fc.property(fc.array(sizes, { maxLength: 6 }), fc.boolean(), (lengths, isPacked) => {
      const frames = lengths.map(([head, payload], seed) => ({
        head: filled(head, seed),
        payload: filled(payload, seed + 1),
      }));
      const pieces = isPacked ? packed(frames.flatMap(piecesOf)) : frames.flatMap(piecesOf);
      expect(Math.max(...pieces.map((piece) => piece.length))).toBeLessThanOrEqual(PIECE_BYTES);
      const reader = new FrameReader();
      expect(pieces.flatMap((piece) => reader.read(piece.slice())).map(asText)).toEqual(frames.map(asText));
    }),
    { numRuns: 60 },
  );
});

test.each([
  ['too short to hold the lengths', [0, 0, 0]],
  ['claiming four gigabytes', [0, 0, 0, 1, 255, 255, 255, 255]],
  ['with stray bytes after a frame', [0, 0, 0, 1, 0, 0, 0, 0, 1, 2]],
])('a piece %s is refused at once', (_, bytes) => {
  expect(() => new FrameReader().read(Uint8Array.from(bytes))).toThrow(ProtocolError);
});
