import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ProtocolError } from '../codec.ts';
import { MAX_FRAME_PAYLOAD_BYTES } from './constants.ts';
import { FrameReader, PIECE_BYTES, piecesOf } from './framing.ts';

const filled = (length, seed) => new Uint8Array(length).map((_, index) => index * 31 + seed);
const sizes = fc.tuple(fc.integer({ min: 1, max: 70_000 }), fc.integer({ min: 0, max: MAX_FRAME_PAYLOAD_BYTES }));

test('frames come out as they went in, in pieces that every DataChannel takes', () => {
  fc.assert(
    fc.property(fc.array(sizes, { maxLength: 4 }), (frames) => {
      const reader = new FrameReader();
      for (const [seed, [headBytes, payloadBytes]] of frames.entries()) {
        const [head, payload] = [filled(headBytes, seed), filled(payloadBytes, seed + 1)];
        const pieces = piecesOf({ head, payload });
        expect(Math.max(...pieces.map((piece) => piece.length))).toBeLessThanOrEqual(PIECE_BYTES);
        const read = pieces.map((piece) => reader.read(piece.slice()));
        const frame = read.pop();
        expect(read.filter(Boolean)).toEqual([]);
        expect(Buffer.compare(frame.head, head)).toBe(0);
        expect(Buffer.compare(frame.payload ?? new Uint8Array(), payload)).toBe(0);
      }
    }),
    { numRuns: 40 },
  );
});

test.each([
  ['too short to hold the lengths', [0, 0, 0]],
  ['claiming four gigabytes', [0, 0, 0, 1, 255, 255, 255, 255]],
  ['longer than it said', [0, 0, 0, 1, 0, 0, 0, 0, 1, 2]],
])('a piece %s is refused at once', (_, bytes) => {
  expect(() => new FrameReader().read(Uint8Array.from(bytes))).toThrow(ProtocolError);
});
