import { beforeAll, describe, expect, test } from 'vitest';
import { MemorySwarm, SITE } from '../../testing/memory-swarm.ts';
import { modelledCryptography } from '../../testing/modelled-cryptography.ts';
import { SEAT_MS } from '../crowd/constants.ts';
import { Keyring } from '../objects/keyring.ts';
import { MAX_LINKS } from '../overlay/constants.ts';
import { STORE } from '../overlay/handlers/store.ts';
import { HEARTBEAT_MS, SILENCE_MS } from './constants.ts';

const sideOf = (machine) => (machine.index % 2 ? 'east' : 'west');

describe('60 members on two sides of an ocean, with an index on each', () => {
  let swarm;
  let members;
  const indexes = {};
  let published = 0;

  beforeAll(async () => {
    swarm = await MemorySwarm.start({
      cryptography: modelledCryptography(),
      latencyMs: (a, b) => (sideOf(a) === sideOf(b) ? 2 : 30),
    });
    for (const region of ['east', 'west']) indexes[region] = await swarm.add({ region });
    await swarm.clock.advance(5000);
    members = await swarm.addMany(60, { settleMs: 20_000 });
  });

  const on = (side) => members.filter(({ machine }) => sideOf(machine) === side);
  const indexed = (side, key) => indexes[side].engine.region.index.holdersOf(key);
  const holdersFor = ({ engine }, key) => swarm.clock.run(engine.region.holdersOf(key));
  const strangerTo = (holder) => members.find((m) => m !== holder && !m.neighbours.includes(holder.engine.id));

  async function publish(...holders) {
    const url = `${SITE}/${published++}.png`;
    swarm.origin.set(url, { body: swarm.random.bytes(100) });
    for (const holder of holders) {
      await holder.load(url, { destination: 'image', patienceMs: 5000 });
      await swarm.clock.advance(1000);
    }
    return { url, key: (await Keyring.of(swarm.cryptography, swarm.invite.secret, { site: SITE, url })).key };
  }

  async function vanish(member) {
    member.machine.frozen = true;
    members = members.filter((other) => other !== member);
    await member.engine.close();
  }

  test('each member picks the index on its own side, which needs no extra links', () => {
    expect(members.map(({ engine }) => engine.region.name)).toEqual(members.map(({ machine }) => sideOf(machine)));
    expect(indexes.east.engine.region.index.memberCount).toBe(31);
    expect(indexes.east.neighbours.length).toBeLessThanOrEqual(MAX_LINKS);
  });

  test('holders are named newest first, also to another region, and no longer once they forget', async () => {
    const [first, second, asker] = on('east');
    const { key } = await publish(first, second);
    expect(await holdersFor(asker, key)).toEqual([second.engine.id, first.engine.id]);
    expect(indexed('west', key)).toEqual([]);
    expect(await holdersFor(on('west')[0], key)).toEqual([second.engine.id, first.engine.id]);
    await second.engine.forget(() => true);
    await swarm.clock.advance(1000);
    expect(await holdersFor(asker, key)).toEqual([first.engine.id]);
  });

  test('an object whose lease never arrived is fetched from the holder that the index names', async () => {
    const holder = on('east').at(-1);
    holder.machine.tamper = (frame) => (Buffer.from(frame.head).includes(STORE.type) ? undefined : frame);
    const { url } = await publish(holder);
    await swarm.clock.advance(3 * SEAT_MS);
    const loaded = await strangerTo(holder).load(url, { destination: 'image', patienceMs: 5000 });
    holder.machine.tamper = (frame) => frame;
    expect(loaded.source).toBe('peers');
  });

  test('a false hit is reported, and its entry dropped', async () => {
    const { url, key } = await publish();
    const named = on('west').at(-1);
    indexes.west.engine.region.index.table.add(key, named.engine.id);
    expect((await strangerTo(named).load(url, { destination: 'image', patienceMs: 5000 })).source).toBe('origin');
    await swarm.clock.advance(1000);
    expect(indexed('west', key)).not.toContain(named.engine.id);
  });

  test('a member whose heartbeat stops is dropped, and one who is merely idle is not', async () => {
    const [gone, idle] = on('west');
    const { key } = await publish(gone, idle);
    expect(indexed('west', key)).toHaveLength(2);
    await vanish(gone);
    await swarm.clock.advance(SILENCE_MS);
    expect(indexed('west', key)).toEqual([idle.engine.id]);
  });

  test('an index that has lost a member’s reports gets all its holdings again', async () => {
    const [holder] = on('east');
    const { key } = await publish(holder);
    indexes.east.engine.region.index.merge(holder.engine.id, { serial: 0, added: [], removed: [] });
    expect(indexed('east', key)).toEqual([]);
    await swarm.clock.advance(2 * HEARTBEAT_MS);
    expect(indexed('east', key)).toEqual([holder.engine.id]);
  });

  test('members move to the index that is left, and carry on without any', async () => {
    const [holder] = on('east');
    const { url, key } = await publish(holder);
    await vanish(indexes.east);
    await swarm.clock.advance(4 * HEARTBEAT_MS);
    expect(indexed('west', key)).toEqual([holder.engine.id]);

    await vanish(indexes.west);
    expect((await strangerTo(holder).load(url, { destination: 'image', patienceMs: 9000 })).source).toBe('peers');
    await swarm.clock.advance(3 * HEARTBEAT_MS);
    expect(members.filter(({ engine }) => engine.region.name)).toEqual([]);
    expect(members.flatMap(({ faults }) => faults)).toEqual([]);
  });
});
