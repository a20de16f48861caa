/** One pupil's page loads, behind one shaped uplink. */
import { SAMPLES_NEEDED } from '../../../engine/lookup/latency-estimator.ts';
import type { Rig } from '../../rig/rig.ts';
import type { UnattendedBrowser } from '../../unattended/browser.ts';
import { buildBareCache, linkBareCaches } from './bare-cache.ts';
import { buildBareDebugger, hold } from './bare-debugger.ts';
import { alternate, type Benchmark } from './figures.ts';
import { timesOf } from './processes.ts';
import { brotliPage, type SamplePage, smallObjectsPage } from './sample-pages.ts';
import { FAST, figureOf, type Link, type Load, type Published, SATELLITE, SCHOOL, Stage } from './stage.ts';

const TABS = 20;
const OBJECTS_PER_TAB = 40;

type Arms = Record<'potluck' | 'plain' | 'bareDebugger' | 'bareCache', () => Promise<Load>>;

interface Comparison {
  readonly own: UnattendedBrowser;
  /** Nobody has the page. */
  readonly cold: (link: Link) => Promise<Arms>;
  /** Two other members have it, and the witness has seen it. `isSealed` has the bare cache do Potluck's cryptography. */
  readonly warm: (link: Link, isSealed?: boolean) => Promise<Arms>;
  /** Each browser has loaded it before, in a tab that is now closed. Potluck's then had it from peers, if `isFromPeers`. */
  readonly again: (link: Link, isFromPeers: boolean) => Promise<Arms>;
}

async function compareOn(rig: Rig, page: SamplePage, tabs = 1): Promise<Comparison> {
  const stage = await Stage.start(rig);
  const host = await rig.startHost();
  const bareCacheDist = await buildBareCache(rig);
  const [own, first, second, plain, bareDebugger, bareCache, bareHolder] = await Promise.all([
    stage.launch(host),
    stage.launch(host),
    stage.launch(host),
    stage.launch(),
    stage.launch(undefined, await buildBareDebugger(rig)),
    stage.launch(undefined, bareCacheDist),
    stage.launch(undefined, bareCacheDist),
  ]);
  const holders = [first, second];
  await Promise.all([own, ...holders].map(async ({ member }) => member?.waitForPeers(2)));
  const offer = await linkBareCaches(bareCache.member, bareHolder.member);
  const helpersOf = new Map<UnattendedBrowser, UnattendedBrowser[]>([
    [own, holders],
    [bareCache, [bareHolder]],
  ]);

  const publish = (): Published[] => Array.from({ length: tabs }, () => stage.publish(page));
  const after = (earlier: readonly UnattendedBrowser[], browser: UnattendedBrowser, link: Link) => async () => {
    const pages = publish();
    for (const other of earlier) await stage.visit(other, pages);
    return stage.load(browser, pages, link, { helpers: helpersOf.get(browser) });
  };
  const arms = async (link: Link, isFromPeers: boolean, isAgain: boolean, isSealed = false): Promise<Arms> => {
    const held = isFromPeers ? page.files : [];
    await hold(bareDebugger.member, held);
    await (isAgain ? hold(bareCache.member, held) : offer(held, isSealed));
    const arm = (browser: UnattendedBrowser, others: readonly UnattendedBrowser[] = []): Arms['plain'] =>
      after([...others, ...(isAgain ? [browser] : [])], browser, link);
    return {
      potluck: arm(own, isFromPeers ? holders : []),
      plain: arm(plain),
      bareDebugger: arm(bareDebugger),
      bareCache: arm(bareCache),
    };
  };
  // A browser's first load also compiles its extension's code.
  for (const browser of [own, plain, bareDebugger, bareCache]) await stage.visit(browser, publish());
  return {
    own,
    cold: (link) => arms(link, false, false),
    warm: (link, isSealed) => arms(link, true, false, isSealed),
    again: (link, isFromPeers) => arms(link, isFromPeers, true),
  };
}

export const pages: Benchmark = async function* (rig, rounds) {
  const { own, cold, warm } = await compareOn(rig, brotliPage());
  for (const [name, link, atLeast] of [
    ['The Brotli page, warm, 10 Mbit/s', SCHOOL, 1.5],
    ['Warm, by satellite', SATELLITE, 2.5],
    ['Warm, 100 Mbit/s', FAST, 0.8],
  ] as const) {
    yield figureOf(name, { measure: 'as fast', atLeast }, await alternate(rounds, await warm(link)));
  }
  for (const link of [SCHOOL, FAST]) {
    const name = `Nobody has it, ${link[0]} Mbit/s`;
    yield figureOf(name, { measure: 'as much', atMost: 1.15 }, await alternate(rounds, await cold(link)));
  }

  await own.member?.configure({ prefer: 'speed' });
  const { potluck } = await warm(FAST);
  // The least is then to pause each request, and let it go to the origin.
  const unheld = await cold(FAST);
  // It has to have timed both ways first.
  for (let visit = 0; visit < SAMPLES_NEEDED; visit++) for (const load of [unheld.potluck, potluck]) await load();
  const name = 'Warm, 100 Mbit/s, `prefer: "speed"`';
  yield figureOf(name, { measure: 'as fast', atLeast: 0.9 }, await alternate(rounds, { ...unheld, potluck }));
};

/** Where the processor bounds a warm page, this shows how much of its time the record format takes. */
export const sealing: Benchmark = async function* (rig, rounds) {
  const { warm } = await compareOn(rig, brotliPage());
  const arms = await alternate(3 * rounds, await warm(FAST, true));
  yield figureOf('Warm, 100 Mbit/s, over a floor that decrypts too', { measure: 'as fast', atLeast: 0.8 }, arms);
};

export const revisit: Benchmark = async function* (rig, rounds) {
  const { own, cold, again } = await compareOn(rig, brotliPage());
  const fromPeers = await alternate(rounds, await again(SCHOOL, true));
  yield figureOf('A second visit to a page that came from peers', { measure: 'as much', atMost: 1.2 }, fromPeers);
  const fromOrigin = await alternate(rounds, await again(SCHOOL, false));
  yield figureOf('A second visit to one that came from the origin', { measure: 'more', atMost: 30 }, fromOrigin);

  await own.member?.configure({ sites: [] });
  const { potluck, plain } = await cold(FAST);
  const off = await alternate(rounds, { potluck, plain });
  const times = timesOf(off.plain);
  // Noise is how far the baseline's own rounds lie apart.
  const noiseMs = (Math.max(...times) - Math.min(...times)) / 2;
  yield figureOf('The page on a site that is off', { measure: 'more', atMost: noiseMs }, off);
};

export const tabs: Benchmark = async function* (rig, rounds) {
  const { cold, warm } = await compareOn(rig, smallObjectsPage(OBJECTS_PER_TAB), TABS);
  for (const [state, arms] of Object.entries({ cold, warm })) {
    const name = `${TABS} tabs of ${OBJECTS_PER_TAB} objects, ${state}, 100 Mbit/s`;
    yield figureOf(name, { measure: 'as much', atMost: 1.5 }, await alternate(Math.ceil(rounds / 2), await arms(FAST)));
  }
};
