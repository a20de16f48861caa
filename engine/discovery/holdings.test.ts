import { expect, test } from 'vitest';
import { idOf } from '../../testing/store-samples.ts';
import { VirtualClock } from '../../testing/virtual-clock.ts';
import { NEWS_DELAY_MS } from './constants.ts';
import { Holdings } from './holdings.ts';

test.each([
  [2, 250],
  [20, 1000],
  [500, 1500],
])(
  'with %i links, the first change is reported at once, and those that follow together after %i ms',
  async (links, intervalMs) => {
    const clock = new VirtualClock();
    const [holdings, startedAt, reports] = [new Holdings(clock, () => links), clock.now(), []];
    holdings.changed.on((added) => reports.push([clock.now() - startedAt, added.length]));
    for (let key = 0; key < 10; key++) {
      holdings.set(idOf(key), true);
      await clock.advance(2 * NEWS_DELAY_MS);
    }
    await clock.advance(intervalMs);
    expect(reports).toEqual([
      [NEWS_DELAY_MS, 1],
      [NEWS_DELAY_MS + intervalMs, 9],
    ]);
  },
);
