/** What quiet delivery saves on a page of images when nothing holds the document back. */
import { setTimeout as sleep } from 'node:timers/promises';
import { Gallery } from '../quiet/gallery.ts';
import { Rig } from '../rig/rig.ts';

const ROUNDS = 3;
const WAYS = [
  { name: 'typed, document at once', isTyped: true, delayMs: 0 },
  { name: 'from a page of the site, document at once', isTyped: false, delayMs: 0 },
  { name: 'from a page of the site, document after 300 ms', isTyped: false, delayMs: 300 },
];

async function run(rig: Rig): Promise<void> {
  const origin = await rig.startOrigin();
  const [holder, reader] = await rig.swarmOf(2, await rig.startHost());
  if (!holder || !reader) throw new Error('The browsers did not start.');
  await Promise.all([holder, reader].map((member) => member.configure({ delivery: 'quiet' })));
  for (const [way, { name, isTyped, delayMs }] of WAYS.entries()) {
    const saved: string[] = [];
    for (let round = 0; round < ROUNDS; round++) {
      const gallery = new Gallery(origin, `${way}-${round}`, { count: 30, imageBytes: 50_000 });
      await gallery.warm(holder, reader);
      const page = await (isTyped ? reader.newTab() : reader.open(`${origin.url}/blank.html`));
      await gallery.openIn(page, () => sleep(delayMs));
      saved.push(`${Math.round(100 * (2 - gallery.sentBytes / gallery.sizeBytes))}%`);
      await page.close();
    }
    console.log(`${name}: saved ${saved.join(', ')}`);
  }
}

const rig = await Rig.create();
await run(rig).finally(() => rig.close());
