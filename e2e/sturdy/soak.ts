/**
 * Three browsers load a new page every few seconds, among liars. One is measured, one has a link opened and closed over
 * and over, and one keeps crashing. Usage: npm run soak -- --minutes 20 [--cycles 1000]. Linux only: it reads /proc.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual, parseArgs } from 'node:util';
import { expect, type Page } from '@playwright/test';
import type { Id } from '../../engine/id.ts';
import type { Overview } from '../../extension/member/inspection.ts';
import { PATIENCE } from '../rig/browser-member.ts';
import type { ChromiumMember } from '../rig/chromium-member.ts';
import type { Origin } from '../rig/origin.ts';
import { type Host, Rig } from '../rig/rig.ts';
import { type CheckedPage, publishCheckedPage } from './checked-page.ts';
import { growths, overruns, quartersOf, type Sample, takeSample } from './gauges.ts';
import { kill, processIdsOf } from './inside-chromium.ts';
import { Liar } from './liar.ts';
import { cycleLinks } from './link-cycles.ts';

const ROUND_MS = 4000;
/** By then each browser has met the liar and dropped it. */
const ROUNDS_PER_LIAR = 3;
const ROUNDS_PER_CHURN = 10;
const ROUNDS_PER_SAMPLE = 5;
const FEWEST_ROUNDS = 4;
const CYCLES_PER_MINUTE = 50;
const CYCLES_GRACE_MS = 60_000;
/** Until then the caches are filling. */
const MINUTES_TO_JUDGE_GROWTH = 10;

interface Seat {
  member: ChromiumMember;
  tab: Page;
}

async function seat(member: ChromiumMember): Promise<Seat> {
  return { member, tab: await member.newTab() };
}

/** It opens only if it is quicker than the set-up. It would share the member's heap, and make growth there look smaller. */
async function closeWelcome({ member }: Seat): Promise<void> {
  const desk = await member.desk();
  const others = member.context.pages().filter((page) => page !== desk && page.url().startsWith(member.extensionUrl));
  await Promise.all(others.map((page) => page.close()));
}

async function neighboursOf({ member }: Seat): Promise<Id[]> {
  const { peers } = await member.ask<Overview>('report-overview', null);
  return peers.map(({ id }) => id);
}

class Soak {
  readonly problems: string[] = [];
  readonly samples: Sample[] = [];
  readonly counts = { loads: 0, wantedBytes: 0, liars: 0, churns: 0, forgeries: 0, alteredChunks: 0 };
  private liar: Liar | undefined;

  constructor(
    private readonly rig: Rig,
    private readonly origin: Origin,
    private readonly host: Host,
    private readonly seats: readonly [measured: Seat, cycled: Seat, crashing: Seat],
  ) {}

  async playRound(round: number): Promise<void> {
    if (round % ROUNDS_PER_CHURN === 1) await this.churn();
    if (round % ROUNDS_PER_LIAR === 0) await this.replaceLiar();
    const page = publishCheckedPage(this.origin, round);
    // One kind of lie at a time, since the first that is found out ends the link.
    const liesOfImages = this.counts.liars % 2 === 0;
    for (const file of page.files) if ((file.destination === 'image') === liesOfImages) await this.liar?.lieAbout(file);
    const first = round % this.seats.length;
    for (const { tab } of [...this.seats.slice(first), ...this.seats.slice(0, first)]) await this.load(tab, page);
    if (round % ROUNDS_PER_SAMPLE === 0) this.samples.push(await takeSample(this.seats[0].member, this.host));
  }

  private async load(tab: Page, { url, files, hashes }: CheckedPage): Promise<void> {
    this.counts.loads++;
    for (const { body } of files) this.counts.wantedBytes += body.length;
    try {
      await tab.goto(url, PATIENCE);
      const seen = await (await tab.waitForFunction('hashes()', undefined, PATIENCE)).jsonValue();
      if (!isDeepStrictEqual(seen, hashes)) this.problems.push(`Wrong bytes in ${url}.`);
    } catch (error) {
      this.problems.push(`${url} failed to load: ${String(error)}`);
    }
  }

  private async replaceLiar(): Promise<void> {
    await this.liar?.engine.close();
    const { engine } = (this.liar = await Liar.join(this.host.ready.invite, this.origin.url, this.counts));
    this.counts.liars++;
    const isLinked = async (): Promise<boolean> =>
      (await Promise.all(this.seats.map(neighboursOf))).every((ids) => ids.includes(engine.id));
    await expect
      .poll(isLinked, { ...PATIENCE, intervals: [250] })
      .toBe(true)
      .catch(() => this.problems.push(`Newcomer ${this.counts.liars} got no link to some browser.`));
  }

  private async churn(): Promise<void> {
    const crashing = this.seats[2];
    const { member } = crashing;
    if (++this.counts.churns % 3 !== 0) return member.restartMember();
    await kill(member, await processIdsOf(member));
    Object.assign(crashing, await seat(await this.rig.launch({ profile: member.profile })));
  }
}

async function run(rig: Rig, minutes: number, cycleCount: number): Promise<string[]> {
  const origin = await rig.startOrigin();
  const host = await rig.startHost();
  const [measured, cycled, crashing] = await Promise.all((await rig.swarmOf(3, host)).map(seat));
  if (!measured || !cycled || !crashing) throw new Error('Three browsers are needed.');
  await closeWelcome(measured);
  const [ofMeasured, ofCycled] = [await neighboursOf(measured), await neighboursOf(cycled)];
  const cycledId = ofMeasured.find((id) => !ofCycled.includes(id)) ?? '';

  const soak = new Soak(rig, origin, host, [measured, cycled, crashing]);
  const durationMs = Math.round(minutes * 60_000);
  const endsAt = Date.now() + durationMs;
  const cycling = cycleLinks(
    host.ready.invite,
    cycledId,
    cycleCount,
    AbortSignal.timeout(durationMs + CYCLES_GRACE_MS),
  );
  const { problems, samples, counts } = soak;
  for (let round = 0; round < FEWEST_ROUNDS || Date.now() < endsAt; round++) {
    const paced = sleep(ROUND_MS);
    await soak.playRound(round).catch((error: unknown) => problems.push(`Round ${round}: ${String(error)}`));
    if (round % ROUNDS_PER_SAMPLE === 0) console.log(JSON.stringify({ round, ...samples.at(-1), problems }));
    if (Date.now() < endsAt) await paced;
  }
  const cycles = await cycling;

  const sentBytes = origin.bytesSent(({ byWitness, path }) => !byWitness && !path.includes('.html'));
  const sparedPercent = Math.round(100 * (1 - sentBytes / counts.wantedBytes));
  console.table({ ...counts, sparedPercent, cycles: cycles.done, failedDials: cycles.failed });
  if (cycles.done < cycleCount) problems.push(`Only ${cycles.done} of ${cycleCount} links opened and answered.`);
  if (counts.forgeries === 0 || counts.alteredChunks === 0) problems.push('Some kind of lie was never told.');
  if (sentBytes >= counts.wantedBytes) problems.push('Nothing came from peers.');
  if (minutes >= MINUTES_TO_JUDGE_GROWTH) {
    console.table(quartersOf(samples));
    problems.push(...growths(samples));
  } else console.log(`Growth is judged only in a run of ${MINUTES_TO_JUDGE_GROWTH} minutes or more.`);
  return [...problems, ...overruns(samples)];
}

const { values } = parseArgs({ options: { minutes: { type: 'string', default: '20' }, cycles: { type: 'string' } } });
const minutes = Number(values.minutes);
const cycleCount = Number(values.cycles ?? Math.ceil(minutes * CYCLES_PER_MINUTE));
if (!(minutes > 0 && minutes <= 24 * 60)) throw new Error('--minutes takes a number above 0, up to a day.');
if (!Number.isInteger(cycleCount) || cycleCount < 0) throw new Error('--cycles takes a whole number.');

// Otherwise Playwright has the browser record each of the worker's requests, in the heap that is being measured.
process.env.PLAYWRIGHT_DISABLE_SERVICE_WORKER_NETWORK = '1';
const rig = await Rig.create();
const problems = await run(rig, minutes, cycleCount).finally(() => rig.close());
console.log(problems.join('\n') || 'No wrong byte and no failed load.');
// The native WebRTC library would keep the process alive.
process.exit(problems.length > 0 ? 1 : 0);
