/** Start-up and look-up with 100,000 stored objects, against 10,000. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Page } from '@playwright/test';
import type { ChromiumMember } from '../../rig/chromium-member.ts';
import { alternate, type Benchmark, median } from './figures.ts';
import { openMemberLine } from './member-line.ts';

const SIZES = { many: 100_000, few: 10_000 };
const LOOKED_UP = 100;
/** For a member that has just started to finish reading its keys. */
const REST_MS = 3000;

/** Objects that are never read: copies of a real one's rows, under random names, which is far quicker than signing each. */
const padScript = (count: number): string => `(async () => {
  const database = await openStore();
  const first = (store) => done(database.transaction(store).objectStore(store).getAll(null, 1));
  const [[row], [listing], [chunk]] = await Promise.all(['rows', 'listings', 'chunks'].map(first));
  const names = () => Array.from({ length: ${count} }, () => crypto.getRandomValues(new Uint8Array(20)).toHex()).sort();
  const [versions, keys] = [names(), names()];
  for (let start = 0; start < ${count}; start += 5000) {
    const transaction = database.transaction(['rows', 'listings', 'chunks'], 'readwrite');
    versions.slice(start, start + 5000).forEach((version, index) => {
      const key = keys[start + index];
      transaction.objectStore('rows').put({ ...row, version, key });
      transaction.objectStore('listings').put({ ...listing, version, key });
      transaction.objectStore('chunks').put(chunk, [version, 0]);
    });
    await done(transaction);
  }
  database.close();
})()`;

/** From a member that has been closed to its first hit, and then each further hit. All come from the disk. */
const RESTART_SCRIPT = `(async () => {
  const lookUp = (index) => call('lookup', imageAt(index), { localOnly: true });
  await chrome.offscreen.closeDocument();
  while (!(await chrome.offscreen.hasDocument())) await new Promise((resolve) => setTimeout(resolve, 2));
  const startedAt = performance.now();
  await new Promise((resolve) => {
    const asking = setInterval(async () => (await lookUp(0)).kind === 'hit' && resolve(clearInterval(asking)), 10);
  });
  const times = [performance.now() - startedAt];
  for (let index = 1; index < ${LOOKED_UP}; index++) {
    const askedAt = performance.now();
    const outcome = await lookUp(index);
    if (outcome.kind !== 'hit') {
      const afterMs = Math.round(performance.now() - askedAt);
      throw new Error('A stored object was missed after ' + afterMs + ' ms: ' + JSON.stringify(outcome));
    }
    times.push(performance.now() - askedAt);
  }
  return times;
})()`;

async function filled(member: ChromiumMember | undefined, site: string, count: number): Promise<Page> {
  if (!member) throw new Error('The browsers did not start.');
  const line = await openMemberLine(member, site);
  for (let index = 0; index < LOOKED_UP; index++) await line.evaluate(`keep(${index}, 500)`);
  await line.evaluate(`untilStored(${LOOKED_UP})`);
  await line.evaluate(padScript(count - LOOKED_UP));
  return line;
}

export const manyObjects: Benchmark = async function* (rig, rounds) {
  const { url } = await rig.startOrigin();
  const members = await rig.swarmOf(2, await rig.startHost());
  const lines = { many: await filled(members[0], url, SIZES.many), few: await filled(members[1], url, SIZES.few) };
  const restart = (line: Page) => () => sleep(REST_MS).then(() => line.evaluate<number[]>(RESTART_SCRIPT));
  const { many, few } = await alternate(rounds, { many: restart(lines.many), few: restart(lines.few) });
  for (const [name, timeOf] of [
    ['Start-up with 100,000 objects, to the first hit', (times: number[]) => times[0] ?? NaN],
    ['A look-up right after that', (times: number[]) => median(times.slice(1))],
  ] as const) {
    yield {
      name,
      unit: 'ms',
      baseline: '10,000 objects',
      ours: many.map(timeOf),
      theirs: few.map(timeOf),
      measure: 'as much',
      atMost: 2,
    };
  }
};
