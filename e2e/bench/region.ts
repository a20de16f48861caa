/** Fills one region index, then looks keys up while it merges reports and sweeps: `npm run bench:region`. */
import { Command } from 'commander';
import { MAX_KEYS_PER_MESSAGE } from '../../engine/discovery/constants.ts';
import { type Id, idFromHash } from '../../engine/id.ts';
import { RegionIndex } from '../../engine/region/region-index.ts';
import { seededRandom } from '../../testing/seeded-random.ts';
import { VirtualClock } from '../../testing/virtual-clock.ts';
import { numberFrom } from '../sim/options.ts';
import { atMost, shown } from '../sim/scenario.ts';
import { quantile } from '../sim/statistics.ts';

/** Every other key of a member's is one that this many members hold. */
const SHARERS = 20;
const ROUNDS = 4000;
const LOOKUPS_PER_ROUND = 50;
const LEAVING_SHARE = 0.02;

const { members, keys } = new Command('npm run bench:region --')
  .option('--members <n>', 'members of the region', numberFrom(100, 20_000, { whole: true }), 5000)
  .option('--keys <n>', 'keys that each holds', numberFrom(1, 100_000, { whole: true }), 4000)
  .parse()
  .opts<{ members: number; keys: number }>();

const random = seededRandom(1);
const below = (limit: number): number => Math.floor(random.fraction() * limit);
const ids = Array.from({ length: members }, () => idFromHash(random.bytes(20)));
const index = new RegionIndex({ clock: new VirtualClock(), random }, 'bench');
const serials = ids.map(() => 0);
const scratch = Buffer.alloc(20);

function keyOf(member: number, position: number): Id {
  const owner = position % 2 === 0 ? member : member - (member % SHARERS);
  const bits = seededRandom(owner * 2 ** 17 + position);
  for (const offset of [0, 4]) scratch.writeUInt32BE(bits.fraction() * 2 ** 32, offset);
  return scratch.toString('hex');
}

function keysOf(member: number, from: number, count: number): Id[] {
  return Array.from({ length: count }, (_, offset) => keyOf(member, from + offset));
}

function timed<Value>(timesMs: number[], work: () => Value): Value {
  const startedAt = performance.now();
  const value = work();
  timesMs.push(performance.now() - startedAt);
  return value;
}

function report(member: number, added: Id[], removed: Id[]): void {
  const serial = serials[member] ?? 0;
  serials[member] = serial + 1;
  if (!index.merge(ids[member] ?? '', { serial, added, removed })?.inStep) throw new Error('A report was refused.');
}

const fillsMs: number[] = [];
for (let from = 0; from < keys; from += MAX_KEYS_PER_MESSAGE) {
  for (let member = 0; member < members; member++) {
    const added = keysOf(member, from, Math.min(MAX_KEYS_PER_MESSAGE, keys - from));
    timed(fillsMs, () => report(member, added, []));
  }
}
console.log(`${index.memberCount} members, ${index.table.size} entries.`);

const staying = Math.floor(members * (1 - LEAVING_SHARE));
for (const id of ids.slice(staying)) index.table.drop(id);
const [lookupsMs, mergesMs, sweepsMs]: [number[], number[], number[]] = [[], [], []];
let wrong = 0;
for (let round = 0; round < ROUNDS; round++) {
  const reporter = below(staying);
  const passing = keysOf(reporter, keys, MAX_KEYS_PER_MESSAGE);
  timed(mergesMs, () => report(reporter, passing, []));
  timed(sweepsMs, () => index.table.sweep());
  for (let lookup = 0; lookup < LOOKUPS_PER_ROUND; lookup++) {
    const held = lookup % 4 !== 0;
    const key = held ? keyOf(below(staying), below(keys)) : idFromHash(random.bytes(20));
    const holders = timed(lookupsMs, () => index.holdersOf(key));
    if (holders.length > 0 !== held) wrong++;
  }
  timed(mergesMs, () => report(reporter, [], passing));
}

const times = {
  'Report, while filling': fillsMs,
  'Report, when full': mergesMs,
  Sweep: sweepsMs,
  'Look-up': lookupsMs,
};
for (const [name, timesMs] of Object.entries(times)) {
  console.log(
    `${name}: median ${shown(quantile(timesMs, 0.5))} ms, 99th percentile ${shown(quantile(timesMs, 0.99))} ms`,
  );
}
const checks = [
  atMost('Peak memory of the process, MB', (process.resourceUsage().maxRSS * 1024) / 1e6, 2000),
  atMost('Look-up at the 99th percentile, ms', quantile(lookupsMs, 0.99), 0.1),
  atMost(`Wrong answers in ${lookupsMs.length}`, wrong, 0),
];
for (const { what, value, target, met } of checks) {
  console.log(`${met ? 'PASS' : 'MISS'}  ${what}: ${shown(value)} (${target})`);
}
process.exitCode = checks.every(({ met }) => met) ? 0 : 1;
