import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Roster } from './roster.ts';

test('after any churn, a sample holds distinct members that are online', () => {
  const step = fc.tuple(fc.constantFrom('add', 'remove'), fc.constantFrom(...'abcdefgh'));
  const fractions = fc.infiniteStream(fc.double({ min: 0, max: 1, maxExcluded: true, noNaN: true }));
  fc.assert(
    fc.property(fc.array(step, { size: 'medium' }), fractions, (steps, stream) => {
      const roster = new Roster({ fraction: () => stream.next().value });
      const online = new Map();
      for (const [action, id] of steps) {
        if (action === 'add') {
          const member = { id };
          expect(roster.add(member)).toBe(online.get(id));
          online.set(id, member);
        } else {
          roster.remove(online.get(id) ?? { id });
          online.delete(id);
        }
        const others = [...online.keys()].filter((other) => other !== id);
        const sample = roster.sample(4, id);
        expect(new Set(sample).size).toBe(Math.min(4, others.length));
        expect(others).toEqual(expect.arrayContaining(sample));
        expect(roster.size).toBe(online.size);
      }
    }),
  );
});
