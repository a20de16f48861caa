import { beforeAll, describe, expect, test } from 'vitest';
import { MemorySwarm, SITE } from '../../testing/memory-swarm.ts';
import { SEAT_MS } from '../crowd/constants.ts';
import { MAX_LINKS } from './constants.ts';

describe('200 engines on an in-memory network', () => {
  let swarm;
  let members;
  let published = 0;

  beforeAll(async () => {
    swarm = await MemorySwarm.start({ latencyMs: (a, b) => 5 + ((a.index * b.index) % 30) });
    members = await swarm.addMany(200, { apartMs: 200, settleMs: 20_000 });
  }, 120_000);

  const pick = (list) => list[Math.floor(swarm.random.fraction() * list.length)];

  async function publish(holder, bytes = 1000) {
    const url = `${SITE}/object-${published++}`;
    const body = swarm.random.bytes(bytes);
    swarm.origin.set(url, { body });
    await holder.load(url, { destination: 'image' });
    await swarm.clock.advance(1000);
    return { url, body };
  }

  async function fetchAsStranger(holder, { url, body }, destination = 'image') {
    const stranger = pick(
      members.filter((member) => member !== holder && !member.neighbours.includes(holder.engine.id)),
    );
    const loaded = await stranger.load(url, { destination, patienceMs: 5000 });
    expect(loaded.reason).toBeUndefined();
    expect(loaded.source).toBe('peers');
    expect(Buffer.compare(loaded.body, body)).toBe(0);
  }

  test('everyone is linked, within the budget, and nothing went wrong', () => {
    const counts = members.map((member) => member.neighbours.length);
    expect(Math.min(...counts)).toBeGreaterThanOrEqual(8);
    expect(Math.max(...counts)).toBeLessThanOrEqual(MAX_LINKS);
    expect(members.flatMap((member) => member.faults)).toEqual([]);
  });

  test('a script is found and fetched from a holder that is no neighbour', async () => {
    const holder = pick(members);
    const object = await publish(holder, 600_000);
    await fetchAsStranger(holder, object, 'script');
    expect(swarm.origin.log.filter(({ url }) => url === object.url).map(({ by }) => by)).toEqual(['member', 'witness']);
  });

  test('an impatient request goes to the origin, and leaves a link to the holder for the next', async () => {
    const holder = pick(members);
    const [first, second] = [await publish(holder), await publish(holder)];
    await swarm.clock.advance(2 * SEAT_MS);
    const stranger = members.find((member) => member !== holder && !member.neighbours.includes(holder.engine.id));
    expect((await stranger.load(first.url, { destination: 'image', patienceMs: 0 })).source).toBe('origin');
    await swarm.clock.advance(3000);
    expect((await stranger.load(second.url, { destination: 'image', patienceMs: 0 })).source).toBe('peers');
  });

  test('with the host gone, strangers still find and dial each other', async () => {
    swarm.stopHost();
    for (let trial = 0; trial < 40; trial++) {
      const holder = pick(members);
      await fetchAsStranger(holder, await publish(holder));
    }
  });

  test('leases outlive a quarter of the swarm vanishing without a word', async () => {
    const holders = members.slice(0, 30);
    const objects = [];
    for (const holder of holders) objects.push(await publish(holder));
    for (let wave = 0; wave < 5; wave++) {
      for (const member of members.splice(-10)) {
        member.machine.frozen = true;
        await member.engine.close();
      }
      await swarm.clock.advance(75_000);
    }
    for (const [index, holder] of holders.entries()) await fetchAsStranger(holder, objects[index]);
  });
});
