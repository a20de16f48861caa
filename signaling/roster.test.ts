import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Roster } from './roster.ts';

test('after any churn, a sample holds distinct members that are online', () => {
  const step = fc.tuple(fc.constantFrom('add', 'remove'), fc.constantFrom(...'abcdefgh'));
  const fractions = fc.infiniteStream(fc.double({ min: 0, max: 1, maxExcluded: true, noNaN: true }));
  fc.assert(
    fc.property(fc.array(step, { size: 'medium' }), fractions, (steps, stream) => {
      const roster = new Roster({ fraction: () => stream.next().value });
      const online = new Set();
      for (const [action, id] of steps) {
        roster[action](id);
        online[action === 'add' ? 'add' : 'delete'](id);
        const others = [...online].filter((other) => other !== id);
        const sample = roster.sample(4, id);
        expect(new Set(sample).size).toBe(Math.min(4, others.length));
        expect(others).toEqual(expect.arrayContaining(sample));
        expect(roster.size).toBe(online.size);
      }
    }),
  );
});
