import { expect, test } from 'vitest';
import { parseLatencies } from './latency.ts';

test.each([
  Buffer.from('0\t12.5\n12.5\t0\n'),
  Buffer.from('\ufeff0\t12.5\t\r\n\r\n"12.5"\t 0\r\n'),
  Buffer.from('\ufeff0\t1.25E+1\n12.5\t0', 'utf16le'),
])('a matrix reads the same however it was saved (%#)', (file) => {
  expect(parseLatencies(file).flat()).toEqual([0, 12.5, 12.5, 0]);
});

test.each([
  ['', /empty/],
  ['0\t1\n1\t0\t2', /Line 2 .* 3 numbers.* square/],
  ['0\t1,5\n1,5\t0', /Line 1 .* "1,5" is not a plain number/],
  ['0\t-1\n-1\t0', /"-1" is not a plain number/],
])('%j is refused with its cause', (text, cause) => {
  expect(() => parseLatencies(Buffer.from(text))).toThrow(cause);
});
