import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { UploadBudget } from '../../engine/transfer/upload-budget.ts';
import { systemClock } from '../../platform/system.ts';
import { GoodGuest } from './good-guest.ts';

const MEGABYTE = 1_000_000;
const unlimited = { paused: false, monthlyUploadLimitMb: 0 };

beforeEach(() => vi.useFakeTimers({ now: new Date(2030, 0, 31, 23) }));
afterEach(() => vi.useRealTimers());

function start(limits, surroundings = {}, saved = new Map()) {
  const budget = new UploadBudget(systemClock);
  const guest = new GoodGuest(budget, surroundings, {
    getItem: (key) => saved.get(key),
    setItem: (key, value) => saved.set(key, value),
  });
  guest.follow(limits);
  return { budget, guest };
}

test('the monthly cap holds across restarts, and lifts with the new month', async () => {
  const [limits, saved] = [{ ...unlimited, monthlyUploadLimitMb: 2 }, new Map()];
  const first = start(limits, {}, saved);
  expect(await first.budget.spend(MEGABYTE)).toBe(true);
  first.guest.close();
  const { budget } = start(limits, {}, saved);
  expect([await budget.spend(MEGABYTE), await budget.spend(1)]).toEqual([true, false]);
  vi.advanceTimersByTime(2 * 3_600_000);
  expect(await budget.spend(1)).toBe(true);
});

test('nothing is uploaded while paused', () => {
  expect(start({ ...unlimited, paused: true }).budget.suspended).toBe(true);
});

test.each([{ type: 'cellular' }, { saveData: true }])('uploads stop when the connection becomes %j', (change) => {
  const connection = new EventTarget();
  const { budget } = start(unlimited, { connection });
  expect(budget.suspended).toBe(false);
  Object.assign(connection, change).dispatchEvent(new Event('change'));
  expect(budget.suspended).toBe(true);
});

test('uploads stop on a low battery, and resume on the charger', async () => {
  const battery = Object.assign(new EventTarget(), { charging: false, level: 0.1 });
  const { budget } = start(unlimited, { getBattery: async () => battery });
  await vi.advanceTimersByTimeAsync(0);
  expect(budget.suspended).toBe(true);
  Object.assign(battery, { charging: true }).dispatchEvent(new Event('chargingchange'));
  expect(budget.suspended).toBe(false);
});
