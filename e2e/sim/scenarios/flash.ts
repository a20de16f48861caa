import { SITE } from '../../../testing/memory-swarm.ts';
import { BYTES_PER_MEGABIT, FLASH, GIVE_UP_MS, ORIGIN_MEGABITS } from '../constants.ts';
import { drive, type Load, whoseTurn } from '../load.ts';
import { atMost, type Chart, measure, type Report, type Settings } from '../scenario.ts';
import { countFrom, deliveryTimes, greatest, missReasons } from '../statistics.ts';
import { Swarms } from '../swarms.ts';
import { type Delivery, World } from '../world.ts';

const WARM_UP_MS = FLASH.expiryMs;
const MAX_ORIGIN_RATE = 0.22;
/** Thousands of downloads that each take many seconds need no finer time, and would cost minutes at it. */
const SWAMPED_TICK_MS = 200;
const PAPER = { peers: 2500, rate: 10, bytes: 1_000_000 };
const PAGE = { url: `${SITE}/news`, changing: true };

type Point = typeof PAPER;
type Times = ReturnType<typeof deliveryTimes>;
type Result = Point &
  Times &
  Record<'originPerSecond' | 'byWitness' | 'oldestMs' | 'directMedianMs' | 'directP95Ms', number> &
  Record<'requests' | 'fromHere' | 'fromPeers' | 'failed' | 'faults', number> & { misses: string };

async function downloadDirectly(settings: Settings, { peers, bytes }: Point, load: Load): Promise<Times> {
  const isSwamped = load.rate * bytes > 2 * (settings.originMegabits ?? ORIGIN_MEGABITS) * BYTES_PER_MEGABIT;
  const world = await World.create({ ...settings, tickMs: isSwamped ? SWAMPED_TICK_MS : undefined });
  const machines = Array.from({ length: peers }, () => world.addMachine());
  const { url } = world.origin.publish({ ...PAGE, bytes });
  const warmAt = world.clock.now() + WARM_UP_MS;
  const deliveries = await drive(world, load, async (turn): Promise<Delivery> => {
    const askedAt = world.clock.now();
    const fetched = await world.origin.fetch(url, whoseTurn(machines, turn), 'member', GIVE_UP_MS);
    return { askedAt, tookMs: world.clock.now() - askedAt, source: fetched ? 'origin' : 'failed' };
  });
  return deliveryTimes(deliveries.filter(({ askedAt }) => askedAt >= warmAt));
}

async function run(settings: Settings, swarms: Swarms, point: Point): Promise<Result> {
  const load = { rate: point.rate, seconds: settings.seconds ?? 60 };
  const { world, path } = await swarms.next(settings, point.peers);
  const page = world.origin.publish({ ...PAGE, url: `${SITE}/${path}`, bytes: point.bytes });
  const warmAt = world.clock.now() + WARM_UP_MS;
  const endAt = world.clock.now() + load.seconds * 1000;
  const all = await drive(world, load, (turn) =>
    world.request(whoseTurn(world.members, turn), page, { destination: 'document', flash: FLASH }),
  );
  const warm = all.filter(({ askedAt }) => askedAt >= warmAt);
  const fetches = world.origin.log.filter(({ at }) => at >= warmAt && at < endAt);
  const direct = await downloadDirectly(settings, point, load);
  return {
    ...point,
    originPerSecond: endAt > warmAt ? (fetches.length * 1000) / (endAt - warmAt) : NaN,
    byWitness: fetches.filter(({ by }) => by === 'witness').length,
    oldestMs: greatest(all.flatMap(({ askedAt, madeAt }) => (madeAt === undefined ? [] : askedAt - madeAt))),
    ...deliveryTimes(warm),
    directMedianMs: direct.medianMs,
    directP95Ms: direct.p95Ms,
    requests: all.length,
    fromHere: countFrom(all, 'here'),
    fromPeers: countFrom(all, 'peers'),
    failed: countFrom(all, 'failed'),
    misses: missReasons(all),
    faults: world.faults.length,
  };
}

function pointsOf({ peers, rates, sizes }: Settings): Point[] {
  if (peers ?? rates ?? sizes) {
    return (peers ?? [PAPER.peers]).flatMap((count) =>
      (rates ?? [PAPER.rate]).flatMap((rate) =>
        (sizes ?? [PAPER.bytes]).map((bytes) => ({ peers: count, rate, bytes })),
      ),
    );
  }
  return [
    ...[25, 250].map((count) => ({ ...PAPER, peers: count })),
    ...[10, 100, 600].map((rate) => ({ ...PAPER, rate })),
    ...[100_000, 4_000_000].map((bytes) => ({ ...PAPER, bytes })),
  ];
}

/** Delivery times along one axis, with the other two at the values that most runs share. */
function timesAgainst(axis: keyof Point, x: string, rows: readonly Result[]): Chart {
  const rest = (row: Result): string => JSON.stringify([row.peers, row.rate, row.bytes].with(AXES.indexOf(axis), 0));
  const groups = rows.map((row) => rows.filter((other) => rest(other) === rest(row)));
  const [line = []] = groups.sort((a, b) => b.length - a.length);
  const points = line.flatMap((row) => [
    { series: 'swarm, median', x: row[axis], y: row.medianMs },
    { series: 'swarm, 95th percentile', x: row[axis], y: row.p95Ms },
    { series: 'direct, median', x: row[axis], y: row.directMedianMs },
    { series: 'direct, 95th percentile', x: row[axis], y: row.directP95Ms },
  ]);
  return { title: `Delivery time against ${x}`, x, y: 'milliseconds', logX: true, logY: true, points };
}

const AXES: readonly (keyof Point)[] = ['peers', 'rate', 'bytes'];

export async function flash(settings: Settings): Promise<Report> {
  const swarms = new Swarms();
  const rows = await measure(settings, pointsOf(settings), (point) => run(settings, swarms, point));
  return {
    method:
      `A document whose bytes change at each fetch, in flash mode. The first ${WARM_UP_MS / 1000} s are warm-up. ` +
      'A transfer is timed from the request to the last byte. Times leave out hits in the member’s own store, and ' +
      `stop at ${GIVE_UP_MS / 1000} s, when a request is given up.`,
    rows,
    checks: rows.flatMap(({ peers, rate, bytes, originPerSecond, oldestMs }) => {
      const point = `${peers} peers, ${rate}/s, ${bytes} B`;
      return [
        atMost(`${point}: origin requests a second`, originPerSecond, MAX_ORIGIN_RATE),
        atMost(`${point}: greatest age less transfer time, ms`, oldestMs, FLASH.expiryMs),
      ];
    }),
    charts: [
      timesAgainst('peers', 'swarm size', rows),
      timesAgainst('bytes', 'object size in bytes', rows),
      timesAgainst('rate', 'requests a second', rows),
    ],
  };
}
