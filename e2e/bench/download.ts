/**
 * Downloads a large file with Potluck in two browsers, and reports the second one's extra memory.
 * Usage: npm run bench:download [-- MEGABYTES [HOST FLAG]...]. Linux only, since it reads /proc.
 */
import { readFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, type Page } from '@playwright/test';
import { bytesFrom, launchDownloader, noiseFile, savedHash, startDownload } from '../media/download-page.ts';
import type { ChromiumMember } from '../rig/chromium-member.ts';
import { Rig } from '../rig/rig.ts';

const MEGABYTE = 1_000_000;
const TARGET_EXTRA_BYTES = 200 * MEGABYTE;
const SAMPLE_INTERVAL_MS = 500;
const SAMPLES_PER_LINE = 20;
const SETTLING_MS = 5000;
const HEAD_START_BYTES = 30 * MEGABYTE;
const PATIENCE = { timeout: 20 * 60_000 };

type Usage = Map<string, number>;

const megabytes = (bytes: number): string => `${Math.round(bytes / MEGABYTE)} MB`;
const totalOf = (usage: Usage): number => [...usage.values()].reduce((sum, bytes) => sum + bytes, 0);

/** By kind of process. Pages of files are left out: the kernel can drop those, and both browsers share their code. */
async function meterOf({ context }: ChromiumMember): Promise<() => Promise<Usage>> {
  const session = await context.browser()?.newBrowserCDPSession();
  if (!session) throw new Error('The browser does not list its processes.');
  return async () => {
    const usage: Usage = new Map();
    for (const { id, type } of (await session.send('SystemInfo.getProcessInfo')).processInfo) {
      const rollup = await readFile(`/proc/${id}/smaps_rollup`, 'utf8').catch(() => '');
      for (const [, kibibytes] of rollup.matchAll(/^(?:Pss_Anon|Pss_Shmem|SwapPss): +(\d+)/gm)) {
        usage.set(type, (usage.get(type) ?? 0) + Number(kibibytes) * 1024);
      }
    }
    if (usage.size === 0) throw new Error('This system does not tell how much memory a process uses.');
    return usage;
  };
}

async function ended(page: Page): Promise<void> {
  await expect(page.locator('#cancel')).toBeHidden(PATIENCE);
  await expect(page.locator('main')).toContainText('Saved to your downloads.');
}

async function peakUntilSaved(page: Page, measure: () => Promise<Usage>): Promise<Usage> {
  const done = ended(page).then(() => true);
  let peak = await measure();
  for (let sample = 1; !(await Promise.race([done, sleep(SAMPLE_INTERVAL_MS, false)])); sample++) {
    const usage = await measure();
    if (sample % SAMPLES_PER_LINE === 0) {
      console.log(`${await page.locator('#amount').textContent()}, memory ${megabytes(totalOf(usage))}`);
    }
    if (totalOf(usage) > totalOf(peak)) peak = usage;
  }
  return peak;
}

async function run(rig: Rig, sizeBytes: number): Promise<boolean> {
  const origin = await rig.startOrigin();
  const file = noiseFile(sizeBytes);
  origin.set('/large.bin', file);
  const host = await rig.startHost(...process.argv.slice(3));
  const [first, second] = await Promise.all([launchDownloader(rig, host, origin), launchDownloader(rig, host, origin)]);
  await second.waitForPeers(1);
  const measure = await meterOf(second);

  const leading = await startDownload(first, `${origin.url}/large.bin`);
  await sleep(SETTLING_MS);
  await expect.poll(() => origin.bytesSent(), PATIENCE).toBeGreaterThanOrEqual(Math.min(HEAD_START_BYTES, sizeBytes));
  const idle = await measure();
  console.log(`Idle, memory ${megabytes(totalOf(idle))}`);
  const startedAt = performance.now();
  const page = await startDownload(second, `${origin.url}/large.bin`);
  await page.locator('#progress').waitFor();
  const peak = await peakUntilSaved(page, measure);
  const seconds = Math.round((performance.now() - startedAt) / 1000);
  await ended(leading);

  const extraBytes = totalOf(peak) - totalOf(idle);
  const isEqual = (await savedHash(second, 'large.bin')) === (await file.hash());
  const kinds = [...peak].map(([kind, bytes]) => [`  ${kind}`, megabytes(bytes - (idle.get(kind) ?? 0))]);
  console.table({
    file: `${megabytes(sizeBytes)} in ${seconds} s, ${isEqual ? 'equal' : 'DIFFERENT'} hash`,
    'from peers': megabytes(await bytesFrom(page, 'peers')),
    'origin to browsers': megabytes(origin.bytesSent(({ byWitness }) => !byWitness)),
    'origin to witness': megabytes(origin.bytesSent(({ byWitness }) => byWitness)),
    'memory, idle': megabytes(totalOf(idle)),
    'memory, extra at the peak': `${megabytes(extraBytes)} (target: under ${megabytes(TARGET_EXTRA_BYTES)})`,
    ...(Object.fromEntries(kinds) as Record<string, string>),
  });
  return isEqual && extraBytes < TARGET_EXTRA_BYTES;
}

const sizeMegabytes = Number(process.argv[2] ?? 1000);
if (!Number.isInteger(sizeMegabytes) || sizeMegabytes < 1)
  throw new Error('The size must be a whole number of megabytes.');
// The driver would otherwise have the browser keep a copy of every body that the extension's worker fetches.
process.env.PLAYWRIGHT_DISABLE_SERVICE_WORKER_NETWORK = '1';
const rig = await Rig.create();
try {
  process.exitCode = (await run(rig, sizeMegabytes * MEGABYTE)) ? 0 : 1;
} finally {
  await rig.close();
}
