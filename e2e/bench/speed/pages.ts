/** Page loads behind one shaped uplink, timed to the load event. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Page } from '@playwright/test';
import type { Origin } from '../../rig/origin.ts';
import { bareDebugger, plainTab } from './bare-browsers.ts';
import { alternate, type Benchmark, type Figure, median, shown, type Target } from './figures.ts';
import { HEAVY_FILES, PAGE_BYTES, publishHeavyPage } from './heavy-page.ts';
import { describeProfile, profiled, type Timed, timesOf } from './processes.ts';
import { startShapedOrigin, type Uplink } from './uplink.ts';

const CROWD = 5;
/** For the last load's storing and announcing to end. */
const REST_MS = 1200;

interface Load extends Timed {
  /** How many times the page's size the origin sent, to browsers and the witness. */
  readonly copies: number;
}

interface Stage {
  readonly origin: Origin;
  readonly uplink: Uplink;
}

async function leave(tabs: readonly Page[], { origin }: Stage): Promise<void> {
  await Promise.all(tabs.map((tab) => tab.goto(`${origin.url}/blank.html`)));
}

/** Until the last of `tabs` has loaded it. `helpers` are only profiled. */
async function load(
  stage: Stage,
  megabits: number,
  tabs: readonly Page[],
  url: string,
  helpers: readonly Page[] = [],
): Promise<Load> {
  const { origin, uplink } = stage;
  await sleep(REST_MS);
  uplink.megabits = megabits;
  const sentBytes = origin.bytesSent();
  const contexts = [...tabs, ...helpers].map((tab) => tab.context());
  const timed = await profiled(contexts, async () => {
    await Promise.all(tabs.map((tab) => tab.goto(url, { timeout: 120_000 })));
    const times = tabs.map((tab) =>
      tab.evaluate<number>(`performance.getEntriesByType('navigation')[0].loadEventStart`),
    );
    return Math.max(...(await Promise.all(times)));
  });
  await leave(tabs, stage);
  return { ...timed, copies: (origin.bytesSent() - sentBytes) / PAGE_BYTES };
}

function figureOf(name: string, target: Target, arms: { potluck: Load[]; plain: Load[]; bare?: Load[] }): Figure {
  const { potluck, plain, bare } = arms;
  const notes = [
    `copies from the origin: ${shown(median(potluck.map(({ copies }) => copies)))}`,
    describeProfile('Potluck', potluck),
    describeProfile('no extension', plain),
    ...(bare ? [describeProfile('bare debugger', bare)] : []),
  ];
  return {
    name,
    unit: 'ms',
    baseline: 'no extension',
    ours: timesOf(potluck),
    theirs: timesOf(plain),
    notes,
    ...target,
  };
}

export const pages: Benchmark = async function* (rig, rounds) {
  const stage = await startShapedOrigin(rig);
  const { origin } = stage;
  const blank = `${origin.url}/blank.html`;
  const members = await rig.swarmOf(3, await rig.startHost());
  const [own, ...holders] = await Promise.all(members.map((member) => member.open(blank)));
  const [plain, bare] = await Promise.all([plainTab(rig), bareDebugger(rig, blank)]);
  if (!own) throw new Error('The browsers did not start.');
  await leave([plain], stage);

  const cold = (tab: Page, megabits: number) => () =>
    load(stage, megabits, [tab], publishHeavyPage(origin), tab === own ? holders : []);
  const after = (earlier: readonly Page[], tab: Page, megabits: number) => async () => {
    const url = publishHeavyPage(origin);
    for (const other of earlier) await load(stage, 1000, [other], url);
    return load(stage, megabits, [tab], url, tab === own ? holders : []);
  };
  for (const tab of [own, plain, bare.tab]) await cold(tab, 1000)();

  const missed = await alternate(rounds, {
    potluck: cold(own, 100),
    plain: cold(plain, 100),
    bare: cold(bare.tab, 100),
  });
  yield figureOf('A 5 MB page that nobody has, 100 Mbit/s', { measure: 'as much', atMost: 1.05 }, missed);

  await bare.hold(HEAVY_FILES);
  for (const [megabits, atLeast] of [
    [10, 4],
    [100, 1],
  ] as const) {
    const arms = {
      potluck: after(holders, own, megabits),
      plain: cold(plain, megabits),
      bare: cold(bare.tab, megabits),
    };
    yield figureOf(
      `The page in a warm swarm, ${megabits} Mbit/s`,
      { measure: 'as fast', atLeast },
      await alternate(rounds, arms),
    );
  }

  await members[0]?.configure({ sites: [] });
  const off = await alternate(rounds, { potluck: cold(own, 100), plain: cold(plain, 100) });
  const times = timesOf(off.plain);
  // Noise is how far the baseline's own rounds lie apart.
  const noiseMs = (Math.max(...times) - Math.min(...times)) / 2;
  yield figureOf('The page on a site that is off', { measure: 'more', atMost: noiseMs }, off);
};

export const revisit: Benchmark = async function* (rig, rounds) {
  const stage = await startShapedOrigin(rig);
  const blank = `${stage.origin.url}/blank.html`;
  const [member] = await rig.swarmOf(3, await rig.startHost());
  if (!member) throw new Error('The browsers did not start.');
  const [own, plain, bare] = await Promise.all([member.open(blank), plainTab(rig), bareDebugger(rig, blank)]);
  const twice = (tab: Page) => async () => {
    const url = publishHeavyPage(stage.origin);
    await load(stage, 1000, [tab], url);
    return load(stage, 100, [tab], url);
  };
  // Rounds lie much further apart than the target is wide.
  const arms = await alternate(3 * rounds, { potluck: twice(own), plain: twice(plain), bare: twice(bare.tab) });
  yield figureOf('The page from the browser’s own cache', { measure: 'more', atMost: 30 }, arms);
};

export const crowd: Benchmark = async function* (rig, rounds) {
  const stage = await startShapedOrigin(rig);
  let host = await rig.startHost();
  const members = await rig.swarmOf(CROWD, host);
  const own = await Promise.all(members.map((member) => member.open(`${stage.origin.url}/blank.html`)));
  const plain = await Promise.all(members.map(() => plainTab(rig)));
  await leave(plain, stage);
  const loadAll = (tabs: readonly Page[]): Promise<Load> => load(stage, 10, tabs, publishHeavyPage(stage.origin));
  const underHost =
    (...flags: string[]) =>
    async () => {
      host = await rig.replaceHost(host, members, ...flags);
      return loadAll(own);
    };

  // These rounds are long, and vary little.
  const arms = await alternate(Math.ceil(rounds / 2), {
    witnessed: underHost(),
    plain: () => loadAll(plain),
    trusting: underHost('--trust-members'),
  });
  yield figureOf(
    'Five open it at once, cold, 10 Mbit/s',
    { measure: 'as fast', atLeast: 2 },
    { ...arms, potluck: arms.witnessed },
  );
  yield figureOf(
    'The same with `--trust-members`',
    { measure: 'as fast', atLeast: 3.5 },
    { ...arms, potluck: arms.trusting },
  );
};
