import { expect, test } from 'vitest';
import { Recent } from './recent.ts';

test('what has expired is let go even if nobody asks for it again, and the oldest gives way when it is full', () => {
  let time = 0;
  const recent = new Recent({ now: () => time }, 3);
  recent.set('brief', 1, 10);
  recent.set('old', 2, 1000);
  time = 20;
  recent.set('new', 3, 1000);
  // Back to when it was good, to see whether it is still held.
  time = 5;
  expect(['brief', 'old', 'new'].map((key) => recent.get(key))).toEqual([undefined, 2, 3]);

  recent.set('newer', 4, 1000);
  recent.set('newest', 5, 1000);
  expect(['old', 'new', 'newest'].map((key) => recent.get(key))).toEqual([undefined, 3, 5]);
});
