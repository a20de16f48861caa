import { expect, test } from 'vitest';
import { Classroom } from '../../testing/memory-delivery/classroom.ts';
import { SITE } from '../../testing/memory-swarm.ts';
import { sleep } from '../timing.ts';

test.each([
  [0, 'peers'],
  [200, 'origin-faster'],
])('with an origin 100 ms away and a browser that takes %i ms to serve a copy, speed ends in %s', async (ms, end) => {
  const room = await Classroom.start(2, 'pausing');
  const { swarm, members } = room;
  const [holder, reader] = members;
  reader.engine.configure({ prefer: 'speed' });
  swarm.origin.delayMs = 100;
  const slowed = (page) => {
    const { serve } = page;
    return Object.assign(page, { serve: (copy) => sleep(swarm.clock, ms).then(() => serve(copy)) });
  };
  const outcomes = [];
  for (let index = 0; index < 13; index++) {
    const wish = { url: `${SITE}/${index}.png`, destination: 'image' };
    swarm.origin.set(wish.url, { body: swarm.random.bytes(100), headers: { 'content-type': 'image/png' } });
    await room.load(holder, wish);
    outcomes.push((await room.load(reader, wish, slowed)).outcome);
  }
  expect(outcomes.slice(-4)).toEqual(Array(4).fill(end));
});
