import { expect, it } from 'vitest';
import { formatAge, formatBytes, formatSeconds, formatShare, formatShortAge } from './format.ts';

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

it.each([
  [0, '0 seconds', '0s'],
  [119_000, '1 minute', '1m'],
  [3 * 86_400_000, '3 days', '3d'],
])('writes an age of %d ms as %s', (ageMs, long, short) => {
  expect([formatAge(ageMs, 'en'), formatShortAge(ageMs, 'en')]).toEqual([long, short]);
});

it('does not understate a limit', () => expect(formatSeconds(119, 'en')).toBe('119 seconds'));
