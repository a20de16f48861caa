/** What quiet delivery saves on a page of 30 images, by the way in which the page is opened. Nothing holds it back. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Page } from '@playwright/test';
import { Gallery } from '../../quiet/gallery.ts';
import { alternate, type Benchmark } from './figures.ts';
import { startShapedOrigin } from './uplink.ts';

/** From the pointer's arrival on a link to the press. */
const POINTING_MS = 300;

export const quiet: Benchmark = async function* (rig, rounds) {
  const { origin } = await startShapedOrigin(rig);
  const [holder, reader] = await rig.swarmOf(2, await rig.startHost());
  if (!holder || !reader) throw new Error('The browsers did not start.');
  await Promise.all([holder, reader].map((member) => member.configure({ delivery: 'quiet' })));
  let published = 0;
  const kilobytesFor = (open: (gallery: Gallery) => Promise<Page>) => async () => {
    const gallery = new Gallery(origin, `gallery-${published++}`, { count: 30, imageBytes: 50_000 });
    await gallery.warm(holder, reader);
    await (await open(gallery)).close();
    return { sent: (gallery.sentBytes - gallery.sizeBytes) / 1000, size: gallery.sizeBytes / 1000 };
  };

  const ways = await alternate(rounds, {
    typed: kilobytesFor(({ url }) => reader.open(url)),
    'by a click on a link': kilobytesFor(async (gallery) => {
      const page = await gallery.pointAtLink(reader);
      await sleep(POINTING_MS);
      await gallery.followLink(page);
      return page;
    }),
    'with no warning, from another page': kilobytesFor(async ({ url }) => {
      const page = await reader.open(`${origin.url}/blank.html`);
      await page.goto(url);
      return page;
    }),
  });
  for (const [way, loads] of Object.entries(ways)) {
    yield {
      name: `Quiet delivery: 30 images from the origin, opened ${way}`,
      unit: 'KB',
      baseline: 'their size',
      ours: loads.map(({ sent }) => sent),
      theirs: loads.map(({ size }) => size),
      measure: 'as much',
      atMost: 0.2,
    };
  }
};
