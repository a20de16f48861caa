/** "Download with Potluck" of a file that another member has, and the memory that it takes. */
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, type Page } from '@playwright/test';
import { bytesFrom, launchDownloader, noiseFile, savedHash, startDownload } from '../../media/download-page.ts';
import type { ChromiumMember } from '../../rig/chromium-member.ts';
import type { Origin } from '../../rig/origin.ts';
import { type Benchmark, shown } from './figures.ts';
import { megabytesOf } from './processes.ts';

const MEGABYTE = 1_000_000;
const SAMPLE_INTERVAL_MS = 500;
const SETTLING_MS = 3000;
const PATIENCE = { timeout: 20 * 60_000 };

async function saved(page: Page): Promise<void> {
  await expect(page.locator('#reveal')).toBeVisible(PATIENCE);
}

/** The peak is of all the browser's processes together. */
async function measure(
  origin: Origin,
  holder: ChromiumMember,
  reader: ChromiumMember,
  megabytes: number,
): Promise<{ idle: number; peak: number; note: string }> {
  const name = `${megabytes}.bin`;
  const file = noiseFile(megabytes * MEGABYTE);
  origin.set(`/${name}`, file);
  await saved(await startDownload(holder, `${origin.url}/${name}`));
  await sleep(SETTLING_MS);

  const idle = await megabytesOf(reader.context);
  const startedAt = performance.now();
  const page = await startDownload(reader, `${origin.url}/${name}`);
  const done = saved(page).then(() => true);
  let peak = idle;
  do peak = Math.max(peak, await megabytesOf(reader.context));
  while (!(await Promise.race([done, sleep(SAMPLE_INTERVAL_MS, false)])));
  const seconds = (performance.now() - startedAt) / 1000;

  if ((await savedHash(reader, name)) !== (await file.hash())) throw new Error(`${name} was saved with other bytes.`);
  const fromPeers = shown((await bytesFrom(page, 'peers')) / MEGABYTE);
  const copies = shown(origin.bytesSent(({ path }) => path === `/${name}`) / MEGABYTE / megabytes);
  const note = `${megabytes} MB in ${shown(seconds)} s, ${fromPeers} MB from peers; copies from the origin, for holder and witness: ${copies}`;
  return { idle, peak, note };
}

/** One round, since it takes minutes. */
export const download: Benchmark = async function* (rig) {
  const origin = await rig.startOrigin();
  const host = await rig.startHost();
  const holder = await launchDownloader(rig, host, origin);
  // Room for both files.
  await holder.configure({ diskLimitMb: 2000 });
  const inNewBrowser = async (megabytes: number): ReturnType<typeof measure> => {
    const reader = await launchDownloader(rig, host, origin);
    await reader.waitForPeers(1);
    return measure(origin, holder, reader, megabytes).finally(() => reader.close());
  };
  const [small, large] = [await inNewBrowser(100), await inNewBrowser(1000)];
  const shared = { name: 'Memory at the peak of a 1 GB download', unit: 'MB', ours: [large.peak] };
  yield {
    ...shared,
    baseline: 'the same browser, idle',
    theirs: [large.idle],
    measure: 'more',
    atMost: 200,
    notes: [large.note],
  };
  yield {
    ...shared,
    baseline: 'a download of 100 MB',
    theirs: [small.peak],
    measure: 'as much',
    atMost: 1.15,
    notes: [small.note],
  };
};
