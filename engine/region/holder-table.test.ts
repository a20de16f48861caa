import fc from 'fast-check';
import { expect, test } from 'vitest';
import { idFromHash } from '../id.ts';
import { seededRandom } from '../../testing/seeded-random.ts';
import { MAX_ENTRIES_PER_KEY } from './constants.ts';
import { HolderTable } from './holder-table.ts';

const random = seededRandom(1);
const ids = (count) => Array.from({ length: count }, () => idFromHash(random.bytes(20)));

test('it agrees with a plain list, whatever is added, removed, dropped and swept', () => {
  const [keys, holders] = [ids(12), ids(4)];
  const step = fc.tuple(
    fc.constantFrom('add', 'add', 'add', 'remove', 'drop', 'sweep'),
    fc.constantFrom(...keys),
    fc.constantFrom(...holders),
  );
  fc.assert(
    fc.property(fc.array(step, { maxLength: 64, size: 'max' }), (steps) => {
      const table = new HolderTable(random, 64);
      let model = [];
      for (const [action, key, holder] of steps) {
        if (action === 'sweep') table.sweep();
        else if (action === 'drop') table.drop(holder);
        else table[action](key, holder);
        if (action !== 'sweep')
          model = model.filter((e) => e.holder !== holder || (action !== 'drop' && e.key !== key));
        if (action === 'add') model.unshift({ key, holder });
      }
      expect(table.size).toBe(model.length);
      for (const key of keys) {
        expect(table.holdersOf(key, 9)).toEqual(model.filter((e) => e.key === key).map((e) => e.holder));
      }
    }),
  );
});

test('a popular key keeps its newest holders', () => {
  const table = new HolderTable(random, 1024);
  const [[key], holders] = [ids(1), ids(100)];
  for (const holder of holders) table.add(key, holder);
  expect(table.holdersOf(key, 100)).toEqual(holders.slice(-MAX_ENTRIES_PER_KEY).reverse());
  expect(table.size).toBe(MAX_ENTRIES_PER_KEY);
});

test('a full table takes no more, until a dropped holder’s room has been freed in slices', () => {
  const table = new HolderTable(random, 70_000);
  const [[first, second], keys] = [ids(2), ids(70_000)];
  for (const key of keys) table.add(key, first);
  table.add(keys[0], second);
  expect(keys.every((key) => table.holdersOf(key, 2).join() === first)).toBe(true);

  table.drop(first);
  expect(table.holdersOf(keys[0], 2)).toEqual([]);
  let slices = 1;
  while (table.sweep()) slices++;
  expect(slices).toBeGreaterThan(100);
  for (const key of keys) table.add(key, second);
  expect(table.size).toBe(keys.length);
});
