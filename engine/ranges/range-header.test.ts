import fc from 'fast-check';
import { expect, it } from 'vitest';
import { SLICE_BYTES } from './constants.ts';
import { parseRange, resolveRange, slicesOf } from './range-header.ts';

it.each([
  ['bytes=0-0', { first: 0, last: 0 }],
  ['bytes=10-', { first: 10, last: 99 }],
  ['bytes=10-5000', { first: 10, last: 99 }],
  ['bytes=-10', { first: 90, last: 99 }],
  ['bytes=-5000', { first: 0, last: 99 }],
  ['bytes=100-', undefined],
])('resolves %s in a file of 100 bytes', (header, range) => {
  expect(resolveRange(parseRange(header), 100)).toEqual(range);
});

it.each([
  '',
  'bytes=-',
  'bytes=-0',
  'bytes=5-4',
  'bytes=0-1,3-4',
  'items=0-1',
  'bytes=1e3-',
  `bytes=${'9'.repeat(20)}-`,
])('leaves "%s" to the origin', (header) => expect(parseRange(header)).toBeUndefined());

it('covers a range with aligned slices, and with no more than it takes', () => {
  fc.assert(
    fc.property(fc.nat(2 ** 31 - 1), fc.nat(9 * SLICE_BYTES), (half, length) => {
      const first = half * 7;
      const starts = [...slicesOf({ first, last: first + length })].map((slice) => slice.first / SLICE_BYTES);
      const [from, to] = [first, first + length].map((offset) => Math.floor(offset / SLICE_BYTES));
      expect(starts).toEqual(Array.from({ length: to - from + 1 }, (_, index) => from + index));
    }),
  );
});
