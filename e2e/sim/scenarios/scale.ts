import { type MemoryMember, SITE } from '../../../testing/memory-swarm.ts';
import { drive } from '../load.ts';
import type { Resource } from '../origin.ts';
import { atLeast, atMost, type Check, measure, type Report, type Settings } from '../scenario.ts';
import { countFrom, deliveryTimes, greatest, mean, missReasons } from '../statistics.ts';
import { Traffic } from '../traffic.ts';
import { type Delivery, World } from '../world.ts';

const PUBLISHING_MS = 20_000;
const UPKEEP_MS = 60_000;
const MIN_FOUND_PERCENT = 99;
const IMAGE = { destination: 'image' } as const;

type Result = Record<
  | 'peers'
  | 'meanLinks'
  | 'mostLinks'
  | 'upkeepBytesPerSecond'
  | 'upkeepInChurn'
  | 'meanHops'
  | 'mostHops'
  | 'lookups'
  | 'foundPercent'
  | 'medianMs'
  | 'p95Ms'
  | 'faults',
  number
> & { misses: string };

async function publish(world: World, count: number, bytes: number): Promise<[Resource, MemoryMember][]> {
  const held = Array.from({ length: count }, (_, index): [Resource, MemoryMember] => {
    const [resource, holder] = [
      world.origin.publish({ url: `${SITE}/${index}`, bytes, type: 'image/png' }),
      world.pick(world.members),
    ];
    world.at((index * PUBLISHING_MS) / 2 / count, () => world.request(holder, resource, IMAGE));
    return [resource, holder];
  });
  await world.pass('publishing', PUBLISHING_MS);
  return held;
}

async function run(settings: Settings, peers: number): Promise<Result> {
  const load = { rate: settings.rates?.[0] ?? 10, seconds: settings.seconds ?? 60 };
  const world = await World.settled({ ...settings, replacedPerMinute: 0 }, peers);
  const held = await publish(world, Math.ceil(1.5 * load.rate * load.seconds), settings.sizes?.[0] ?? 2000);
  const traffic = new Traffic(world);
  const upkeepBytesPerSecond = await traffic.upkeep('at rest', UPKEEP_MS);
  const links = world.members.map(({ engine }) => engine.overlay.links.size);
  world.churn(settings.replacedPerMinute ?? 0.1);
  const upkeepInChurn = await traffic.upkeep('churning', UPKEEP_MS);

  const hops: number[] = [];
  const all = await drive(world, load, async () => {
    let outcome: Delivery = { askedAt: world.clock.now(), tookMs: 0, source: 'left' };
    const [resource, holder] = held.pop() ?? [];
    const idle = world.members.filter((member) => member !== holder && !traffic.isWatching(member.engine.id));
    if (!resource || !holder || holder.machine.frozen || idle.length === 0) return outcome;
    const asker = world.pick(idle);
    hops.push(
      await traffic.hopsOf(asker.engine.id, async () => (outcome = await world.request(asker, resource, IMAGE))),
    );
    return holder.machine.frozen ? { ...outcome, source: 'left' } : outcome;
  });
  const lookups = all.filter(({ source }) => source !== 'left');
  return {
    peers,
    meanLinks: mean(links),
    mostLinks: greatest(links),
    upkeepBytesPerSecond,
    upkeepInChurn,
    meanHops: mean(hops),
    mostHops: greatest(hops),
    lookups: lookups.length,
    foundPercent: (100 * countFrom(lookups, 'peers')) / lookups.length,
    ...deliveryTimes(lookups),
    misses: missReasons(lookups),
    faults: world.faults.length,
  };
}

function checksOf(row: Result, smallest: Result): Check[] {
  const growth = Math.log(row.peers) / Math.log(smallest.peers);
  const upkeep = (what: string, field: 'upkeepBytesPerSecond' | 'upkeepInChurn'): Check =>
    atMost(`${row.peers} peers: ${what}, against log n from ${smallest.peers}`, row[field], growth * smallest[field]);
  return [
    atMost(`${row.peers} peers: mean hops, against half of log2 n`, row.meanHops, Math.log2(row.peers) / 2),
    ...(row === smallest ? [] : [upkeep('upkeep B/s', 'upkeepBytesPerSecond'), upkeep('in churn', 'upkeepInChurn')]),
    atLeast(`${row.peers} peers: look-ups that succeed in churn, %`, row.foundPercent, MIN_FOUND_PERCENT),
  ];
}

export async function scale(settings: Settings): Promise<Report> {
  const sizes = (settings.peers ?? [25, 250, 2500]).toSorted((a, b) => a - b);
  const rows = await measure(settings, sizes, (peers) => run(settings, peers));
  const against = (series: string, field: Exclude<keyof Result, 'misses'>): Report['charts'][number]['points'] =>
    rows.map((row) => ({ series, x: row.peers, y: row[field] }));
  const axis = { x: 'swarm size', logX: true };
  return {
    method:
      'Upkeep is what a member sends on its links, packet headers included, in a minute at rest and a minute of ' +
      'churn; lease renewals, which come later, and ICE’s own checks are not in it. Then, in churn, any member, ' +
      'however new, asks for an image that one other holds. Hops are the longest of a look-up’s paths.',
    rows,
    checks: rows.flatMap((row) => checksOf(row, rows[0] ?? row)),
    charts: [
      { title: 'Hops', ...axis, y: 'hops', points: [...against('mean', 'meanHops'), ...against('most', 'mostHops')] },
      {
        title: 'Upkeep',
        ...axis,
        y: 'bytes a second per member',
        points: [...against('at rest', 'upkeepBytesPerSecond'), ...against('in churn', 'upkeepInChurn')],
      },
    ],
  };
}
