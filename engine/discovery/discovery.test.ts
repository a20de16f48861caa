import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { seededRandom } from '../../testing/seeded-random.ts';
import { VirtualClock } from '../../testing/virtual-clock.ts';
import { idFromHash } from '../id.ts';
import { BloomFilter, hashesOf } from '../bloom-filter.ts';
import { DIGEST_BITS_PER_KEY } from './constants.ts';
import { digestOf } from './digests.ts';
import { MAX_HOLDERS_PER_KEY, MAX_LEASES_PER_MEMBER } from './constants.ts';
import { LeaseTable } from './lease-table.ts';

function idsFrom(seed, count) {
  const random = seededRandom(seed);
  return Array.from({ length: count }, () => idFromHash(random.bytes(20)));
}

describe('a digest', () => {
  test('never misses a key that is in it', () => {
    fc.assert(
      fc.property(fc.nat(), fc.nat(300), (seed, count) => {
        const keys = idsFrom(seed, count);
        const filter = digestOf(new Set(keys));
        expect(keys.filter((key) => !filter.has(hashesOf(key)))).toEqual([]);
      }),
    );
  });

  test('filled to its capacity has the false hits that the formula gives', () => {
    const filter = new BloomFilter(new Uint8Array(8000));
    for (const key of idsFrom(1, (8000 * 8) / DIGEST_BITS_PER_KEY)) filter.add(hashesOf(key));
    const rate = idsFrom(2, 100_000).filter((key) => filter.has(hashesOf(key))).length / 100_000;
    expect(rate / (1 - Math.exp(-4 / 16)) ** 4).toBeCloseTo(1, 0.3);
  });
});

describe('a lease', () => {
  const [key, ...holders] = idsFrom(3, 20);

  test('lapses unless it is renewed, and can be withdrawn', async () => {
    const clock = new VirtualClock();
    const table = new LeaseTable(clock);
    for (const holder of holders.slice(0, 3)) table.grant(key, holder, 1000);
    await clock.advance(900);
    table.grant(key, holders[0], 1000);
    table.grant(key, holders[1], 0);
    expect(table.holdersOf(key)).toEqual([holders[0], holders[2]]);
    await clock.advance(200);
    expect(table.holdersOf(key)).toEqual([holders[0]]);
  });

  test('is kept only within the limits for a key and for a member', () => {
    const table = new LeaseTable(new VirtualClock());
    for (const holder of holders) table.grant(key, holder, 1000);
    expect(table.holdersOf(key)).toEqual(holders.slice(-MAX_HOLDERS_PER_KEY).reverse());
    for (const other of idsFrom(4, MAX_LEASES_PER_MEMBER + 50)) table.grant(other, holders[0], 1000);
    expect(table.size).toBe(MAX_HOLDERS_PER_KEY + MAX_LEASES_PER_MEMBER);
  });
});
