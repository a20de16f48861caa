import { expect, it } from 'vitest';
import { formatBytes, formatShare } from './format.ts';

it.each([
  [0, '0 kB'],
  [1, '0.1 kB'],
  [12_340, '12.3 kB'],
  [999_600, '1 MB'],
  [2_500_000_000, '2.5 GB'],
])('writes %d bytes as %s', (bytes, text) => expect(formatBytes(bytes, 'en')).toBe(text));

it('claims 100% only for the whole', () => {
  expect([formatShare(0, 0, 'en'), formatShare(999, 1000, 'en'), formatShare(3, 3, 'en')]).toEqual([
    '0%',
    '99%',
    '100%',
  ]);
});
