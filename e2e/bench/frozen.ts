/** How much later a page of 30 objects loads when all who hold them are frozen. Usage: npm run bench:frozen */
import { setTimeout as sleep } from 'node:timers/promises';
import { IN_USE_MS } from '../../engine/overlay/constants.ts';
import { chromiumDriver, launchPlainChromium } from '../differential/chromium-driver.ts';
import type { Tab } from '../differential/driver.ts';
import { png } from '../differential/samples.ts';
import { waitUntilStored } from '../quiet/inside.ts';
import type { Origin } from '../rig/origin.ts';
import { Rig } from '../rig/rig.ts';
import { quantile } from '../sim/statistics.ts';

const OBJECTS = 30;
const TRIALS = 3;
const TARGETS_MS = { first: 500, next: 50 };
/** Lets a page's copies be stored, and its list be written, before the next browser is timed. */
const SETTLING_MS = 500;

type Times = Record<keyof typeof TARGETS_MS, number>;

interface Gallery {
  readonly url: string;
  readonly images: readonly string[];
}

function addGallery(origin: Origin, name: string, size = OBJECTS): Gallery {
  const images = Array.from({ length: size }, (_, index) => `${origin.url}/image.png?${name}-${index}`);
  const tags = images.map((url) => `<img src="${url}">`).join('');
  origin.set(`/${name}.html`, { body: `<!doctype html><link rel="icon" href="data:,">${tags}` });
  return { url: `${origin.url}/${name}.html`, images };
}

/** By the page's own clock. */
async function loadMs(tab: Tab, { url }: Gallery): Promise<number> {
  await tab.goto(url);
  if (!(await tab.evaluate('[...document.images].every((image) => image.naturalWidth > 0)')))
    throw new Error(`${url} lacks an image.`);
  const tookMs = Number(await tab.evaluate(`performance.getEntriesByType('navigation')[0].loadEventStart`));
  await sleep(SETTLING_MS);
  return Math.round(tookMs);
}

async function run(rig: Rig): Promise<boolean> {
  const origin = await rig.startOrigin();
  origin.set('/image.png', png(64));
  const [[reader, ...holders], plain] = await Promise.all([
    rig.swarmOf(3, await rig.startHost()),
    launchPlainChromium(rig),
  ]);
  if (!reader) throw new Error('There is no reader.');
  const [readerTab, plainTab] = [await chromiumDriver(reader).newTab(), await plain.newTab()];
  const holding = await Promise.all(holders.map(async (holder) => ({ holder, tab: await holder.newTab() })));
  const warmUp = addGallery(origin, 'warm-up');
  for (const tab of [readerTab, plainTab]) await loadMs(tab, warmUp);

  const trial = async (name: string, wereActive: boolean): Promise<{ potluck: Times; plain: Times }> => {
    const [before, first, next] = [
      addGallery(origin, `${name}-before`, 4),
      addGallery(origin, `${name}-first`),
      addGallery(origin, `${name}-next`),
    ];
    await reader.waitForPeers(holders.length);
    for (const { holder, tab } of holding) {
      for (const { url, images } of [before, first, next]) {
        await tab.goto(url);
        await waitUntilStored(holder, images);
      }
    }
    await readerTab.goto(before.url);
    if (!wereActive) await sleep(IN_USE_MS + SETTLING_MS);
    const thaws = await Promise.all(holders.map((holder) => holder.freeze()));
    const time = async (tab: Tab): Promise<Times> => ({
      first: await loadMs(tab, first),
      next: await loadMs(tab, next),
    });
    try {
      return { potluck: await time(readerTab), plain: await time(plainTab) };
    } finally {
      for (const thaw of thaws) thaw();
    }
  };

  const results = { idle: [], active: [] } as Record<'idle' | 'active', Awaited<ReturnType<typeof trial>>[]>;
  for (let number = 0; number < TRIALS; number++) {
    for (const kind of ['idle', 'active'] as const) {
      results[kind].push(await trial(kind + number, kind === 'active'));
      console.log(kind, JSON.stringify(results[kind].at(-1)));
    }
  }

  const rows = Object.entries(results).flatMap(([holdersWere, trials]) =>
    (['first', 'next'] as const).map((page) => {
      const median = (browser: 'potluck' | 'plain'): number => {
        const times = trials.map((result) => result[browser][page]);
        return quantile(times, 0.5);
      };
      const [potluckMs, plainMs] = [median('potluck'), median('plain')];
      return { holdersWere, page, plainMs, potluckMs, laterMs: potluckMs - plainMs, targetMs: TARGETS_MS[page] };
    }),
  );
  console.table(rows.map((row) => ({ ...row, met: row.laterMs <= row.targetMs })));
  return rows.every(({ laterMs, targetMs }) => laterMs <= targetMs);
}

const rig = await Rig.create();
try {
  process.exitCode = (await run(rig)) ? 0 : 1;
} finally {
  await rig.close();
}
