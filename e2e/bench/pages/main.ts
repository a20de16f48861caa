/** Page loads with and without Potluck, alternating, behind one shaped uplink. Usage: npm run bench [-- ROUNDS]. */
import { mkdtemp } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Page } from '@playwright/test';
import { launchChromium } from '../../rig/chromium-member.ts';
import { Rig } from '../../rig/rig.ts';
import { quantile } from '../../sim/statistics.ts';
import { FILE_SIZES, PAGE_BYTES, publishHeavyPage } from './heavy-page.ts';
import { Uplink } from './uplink.ts';

const CROWD = 5;
/** For the last load's storing and announcing to end. */
const REST_MS = 700;

const rounds = Number(process.argv[2] ?? 5);
if (!Number.isInteger(rounds) || rounds < 1) throw new Error('The number of rounds must be a whole number.');

/** Until the load event of the last of them. */
async function load(pages: readonly Page[], url: string): Promise<number> {
  await Promise.all(pages.map((page) => page.goto(new URL('/blank.html', url).href)));
  await sleep(REST_MS);
  await Promise.all(pages.map((page) => page.goto(url, { timeout: 120_000 })));
  const times = pages.map((page) =>
    page.evaluate(() => (performance.getEntriesByType('navigation')[0] as PerformanceNavigationTiming).loadEventStart),
  );
  return Math.max(...(await Promise.all(times)));
}

const spread = (values: number[], digits: number): string =>
  `${quantile(values, 0.5).toFixed(digits)} (${Math.min(...values).toFixed(digits)}–${Math.max(...values).toFixed(digits)})`;

async function run(rig: Rig): Promise<void> {
  const origin = await rig.startOrigin();
  const uplink = rig.own(await Uplink.before(Number(new URL(origin.url).port)), (started) => started.close());
  origin.url = `https://localhost:${uplink.port}`;
  let host = await rig.startHost();
  const members = await rig.swarmOf(CROWD, host);
  const shared = await Promise.all(members.map((member) => member.open(`${origin.url}/blank.html`)));
  const plain = await Promise.all(
    members.map(async () => {
      const context = await launchChromium(await mkdtemp(join(rig.folder, 'plain-')), rig.certificate);
      return rig.own(context, (started) => started.close()).newPage();
    }),
  );

  /** `prepare` brings a new copy of the page into the state that the case is about. */
  async function compare(
    name: string,
    target: string,
    megabits: number,
    browsers: number,
    prepare?: (url: string, own: Page[]) => Promise<unknown>,
  ): Promise<void> {
    const measure = async (pages: Page[]): Promise<{ ms: number; copies: number }> => {
      const url = publishHeavyPage(origin);
      uplink.megabits = 1000;
      await prepare?.(url, pages);
      uplink.megabits = megabits;
      const sentBefore = origin.bytesSent();
      const ms = await load(pages.slice(0, browsers), url);
      return { ms, copies: (origin.bytesSent() - sentBefore) / PAGE_BYTES };
    };
    const pairs = [];
    // A crowd without a cache takes long, and varies little.
    while (pairs.length < (browsers > 1 ? Math.ceil(rounds / 2) : rounds)) {
      pairs.push({ without: await measure(plain), with: await measure(shared) });
    }
    const cells = [
      spread(
        pairs.map((pair) => pair.without.ms),
        0,
      ),
      spread(
        pairs.map((pair) => pair.with.ms),
        0,
      ),
      spread(
        pairs.map((pair) => pair.without.ms / pair.with.ms),
        2,
      ),
      spread(
        pairs.map((pair) => pair.with.copies),
        2,
      ),
    ];
    console.log(`| ${[name, ...cells, target].join(' | ')} |`);
  }

  const warmSwarm = async (url: string, own: Page[]): Promise<void> => {
    for (const page of own === shared ? own.slice(1, 3) : []) await load([page], url);
  };
  const loadOnce = (url: string, own: Page[]): Promise<number> => load(own.slice(0, 1), url);

  console.log(`The page has ${PAGE_BYTES} bytes: ${FILE_SIZES.join(',')}. Medians, with the least and the greatest.\n`);
  console.log(
    '| Case | Without, ms | With, ms | Times as fast | Copies from the origin | Target |\n|---|---|---|---|---|---|',
  );
  await compare('Warm swarm, 10 Mbit/s', '4', 10, 1, warmSwarm);
  await compare('Warm swarm, 100 Mbit/s', '1', 100, 1, warmSwarm);
  await compare('Nobody has it, 100 Mbit/s', '0.95', 100, 1);
  await compare('From the browser’s own cache', '30 ms more', 100, 1, loadOnce);
  await compare('Five at once, cold, 10 Mbit/s', '2', 10, CROWD);

  await host.stop();
  host = await rig.startHost('--trust-members');
  await Promise.all(members.map((member) => member.configure({ invite: host.ready.invite })));
  await Promise.all(members.map((member) => member.waitForPeers(CROWD - 1)));
  await compare('The same with `--trust-members`', '3.5', 10, CROWD);

  await Promise.all(members.map((member) => member.configure({ sites: [] })));
  await compare('A site that is off, 100 Mbit/s', '1', 100, 1);
}

const rig = await Rig.create();
await run(rig).finally(() => rig.close());
