import { expect, test } from 'vitest';
import { VirtualClock } from '../../testing/virtual-clock.ts';
import { LatencyEstimator, RETRY_AFTER_MS, SAMPLES_NEEDED } from './latency-estimator.ts';

const URL = 'https://site.example/a.js';
const [SMALL, LARGE] = [1000, 2_000_000];

function start() {
  const clock = new VirtualClock();
  const estimator = new LatencyEstimator(clock);
  const teach = (bytes, times) => {
    for (const [side, ms] of Object.entries(times))
      for (let sample = 0; sample < SAMPLES_NEEDED; sample++) estimator.note(side, URL, bytes, ms);
  };
  const toOriginOf = (count) => Array.from({ length: count }).filter(() => estimator.favoursOrigin(URL, SMALL)).length;
  return { clock, estimator, teach, toOriginOf };
}

test.each([
  ['the origin', { origin: 50, peers: 100 }, 100, 99],
  ['peers', { origin: 110, peers: 100 }, 0, 1],
])('where the winner is %s, the loser gets one request a minute', async (_, times, atFirst, later) => {
  const { clock, teach, toOriginOf } = start();
  teach(SMALL, times);
  expect(toOriginOf(100)).toBe(atFirst);
  await clock.advance(RETRY_AFTER_MS);
  expect(toOriginOf(100)).toBe(later);
});

test('peers go unasked only while they have lately lost at every size that the origin is known to have', async () => {
  const { clock, estimator, teach } = start();
  const isSkipping = () => estimator.favoursOriginAtEverySize(URL);
  expect(isSkipping()).toBe(false);
  teach(SMALL, { origin: 50, peers: 100 });
  expect([isSkipping(), estimator.favoursOriginAtEverySize('https://other.example/a.js')]).toEqual([true, false]);
  teach(LARGE, { origin: 500 });
  expect(isSkipping()).toBe(false);
  teach(LARGE, { peers: 1000 });
  expect(isSkipping()).toBe(true);
  await clock.advance(RETRY_AFTER_MS);
  expect(isSkipping()).toBe(false);
});

test('an origin that slows down, as when a class shares the uplink, soon loses', () => {
  const { estimator, teach, toOriginOf } = start();
  teach(SMALL, { origin: 50, peers: 100 });
  estimator.note('origin', URL, SMALL, 1000);
  expect([estimator.favoursOriginAtEverySize(URL), toOriginOf(10)]).toEqual([false, 0]);
});
