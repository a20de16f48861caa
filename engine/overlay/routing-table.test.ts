import { describe, expect, test, vi } from 'vitest';
import { VirtualClock } from '../../testing/virtual-clock.ts';
import { BUCKET_SIZE, REFRESH_INTERVAL_MS } from './constants.ts';
import { RoutingTable } from './routing-table.ts';

const far = (number) => `f${number.toString(16).padStart(39, '0')}`;

describe('a full bucket', () => {
  async function meetOneMore(oldestAnswers) {
    const clock = new VirtualClock();
    const ping = vi.fn(async () => oldestAnswers);
    const table = new RoutingTable(clock, '0'.repeat(40), ping);
    for (let number = 0; number < BUCKET_SIZE; number++) table.see(far(number), []);
    await clock.advance(REFRESH_INTERVAL_MS);
    table.see(far(99), []);
    table.see(far(100), []);
    await clock.advance(0);
    expect(ping.mock.calls.map(([{ id }]) => id)).toEqual([far(0)]);
    expect(table.all()[0]).toHaveLength(BUCKET_SIZE);
    return table.all()[0].map(({ id }) => id);
  }

  test('keeps its oldest contact if that answers a ping', async () => {
    const ids = await meetOneMore(true);
    expect(ids.at(-1)).toBe(far(0));
    expect(ids).not.toContain(far(99));
  });

  test('replaces its oldest contact if not', async () => {
    const ids = await meetOneMore(false);
    expect(ids.at(-1)).toBe(far(99));
    expect(ids).not.toContain(far(0));
  });
});
