/** What a member costs while nobody browses, and what it takes to download the extension. */
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { BrowserContext } from '@playwright/test';
import { zipFolder } from '../../../signaling/web/zip.ts';
import { DIST } from '../../rig/command.ts';
import { plainTab } from './bare-browsers.ts';
import type { Benchmark } from './figures.ts';
import { megabytesOf, profiled } from './processes.ts';

const MEMBERS = 5;
/** A browser is busy with itself for a while after it starts. */
const SETTLING_MS = 25_000;
const ROUND_MS = 10_000;

/** With IP headers. The benchmark has a network namespace to itself, and the driver talks to browsers through pipes. */
function loopbackBytes(): number {
  return Number(/lo: *(\d+)/.exec(readFileSync('/proc/self/net/dev', 'utf8'))?.[1]);
}

async function idle(context: BrowserContext): Promise<{ percent: number; megabytes: number }> {
  const { ms, profile } = await profiled([context], () => sleep(ROUND_MS, ROUND_MS));
  const percent = (100 * Object.values(profile).reduce((sum, part) => sum + part)) / ms;
  return { percent, megabytes: await megabytesOf(context) };
}

export const costs: Benchmark = async function* (rig, rounds) {
  await rig.startOrigin();
  const [member] = await rig.swarmOf(MEMBERS, await rig.startHost());
  if (!member) throw new Error('The browsers did not start.');
  const [own, plain] = [member.context, (await plainTab(rig)).context()];
  for (const context of [own, plain]) for (const tab of context.pages().slice(1)) await tab.close();
  await sleep(SETTLING_MS);

  const samples = [];
  while (samples.length < rounds) {
    const before = loopbackBytes();
    const [ours, theirs] = await Promise.all([idle(own), idle(plain)]);
    // Each packet between members is sent by one and received by another.
    samples.push({ ours, theirs, kilobytesPerSecond: (2 * (loopbackBytes() - before)) / MEMBERS / ROUND_MS });
  }
  const shared = { baseline: 'no extension', measure: 'more' } as const;
  for (const [name, key, unit, atMost] of [
    ['Idle in a swarm of five: processor', 'percent', '% of a core', 1],
    ['Idle: memory', 'megabytes', 'MB', 60],
  ] as const) {
    yield {
      ...shared,
      name,
      unit,
      atMost,
      ours: samples.map(({ ours }) => ours[key]),
      theirs: samples.map(({ theirs }) => theirs[key]),
    };
  }
  const traffic = samples.map(({ kilobytesPerSecond }) => kilobytesPerSecond);
  yield {
    ...shared,
    name: 'Idle: traffic, in and out',
    unit: 'KB/s',
    atMost: 1,
    ours: traffic,
    theirs: traffic.map(() => 0),
  };
  yield {
    ...shared,
    name: 'The packed extension',
    unit: 'KB',
    atMost: 400,
    ours: [(await zipFolder(`${DIST}chrome`)).length / 1000],
    theirs: [0],
  };
};
