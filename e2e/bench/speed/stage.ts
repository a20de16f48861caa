/** Browsers with no driver on their tabs, and an origin behind one shaped uplink. */
import { randomBytes } from 'node:crypto';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { expect } from '@playwright/test';
import { OFTEN } from '../../rig/browser-member.ts';
import type { Origin } from '../../rig/origin.ts';
import type { Host, Rig } from '../../rig/rig.ts';
import { untilQuiet } from '../../school/lesson.ts';
import type { UnattendedBrowser } from '../../unattended/browser.ts';
import { UnattendedChromium } from '../../unattended/chromium.ts';
import { type Figure, median, shown, type Target } from './figures.ts';
import { describeProfile, profiled, type Timed, timesOf, untilIdle } from './processes.ts';
import type { SampleFile, SamplePage } from './sample-pages.ts';
import { startShapedOrigin, type Uplink } from './uplink.ts';

export type Link = readonly [megabits: number, roundTripMs: number];
export const SCHOOL: Link = [10, 40];
export const SATELLITE: Link = [5, 600];
export const FAST: Link = [100, 40];
const UNSHAPED: Link = [1000, 0];

const LOAD_DEADLINE_MS = 180_000;

export interface Published {
  readonly url: string;
  readonly files: readonly (Pick<SampleFile, 'destination' | 'hasCookie' | 'hasCacheBuster'> & {
    readonly url: string;
  })[];
}

export interface Load extends Timed {
  /** That the origin sent, to anyone. */
  readonly wireBytes: number;
}

export interface LoadOptions {
  /** Their processor time counts too. */
  readonly helpers?: readonly UnattendedBrowser[];
  /** Started with the navigation, and waited for after it. */
  readonly alongside?: () => Promise<unknown>;
}

interface Tab {
  readonly tabId: number;
  /** Where it is to go. */
  readonly url: string;
}

interface Report {
  readonly startedAt: number;
  readonly endedAt: number;
  /** The browser gives up on these before their ends. */
  readonly brokenImages: number;
}

/** The page has loaded once its load event has come, and all that its script has asked for. */
const HEAD = `<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,"><script>
  const waits = [new Promise((resolve) => addEventListener('load', resolve))];
  const tags = { script: 'script', style: 'link', image: 'img' };
  const get = (destination, url) => waits.push(new Promise((done) => {
    if (destination === 'font') return new FontFace('f', 'url(' + url + ')').load().then(done, done);
    if (destination === 'data') return fetch(url).then((response) => response.arrayBuffer()).then(done, done);
    const source = destination === 'style' ? { rel: 'stylesheet', href: url } : { src: url };
    document.head.append(Object.assign(document.createElement(tags[destination]), source, { onload: done, onerror: done }));
  }));
  waits[0].then(() => Promise.all(waits)).then(() => {
    const { timeOrigin } = performance;
    const brokenImages = [...document.images].filter(({ naturalWidth }) => !naturalWidth).length;
    navigator.sendBeacon('/loaded', JSON.stringify({ startedAt: timeOrigin, endedAt: timeOrigin + performance.now(), brokenImages }));
  });
</script>`;

function tagOf({ name, destination, hasCacheBuster }: SampleFile): string {
  if (!hasCacheBuster && destination === 'style') return `<link rel="stylesheet" href="${name}">`;
  if (!hasCacheBuster && destination === 'script') return `<script src="${name}"></script>`;
  if (!hasCacheBuster && destination === 'image') return `<img src="${name}">`;
  return `<script>get('${destination}', '${name}'${hasCacheBuster ? ` + '?' + Math.random()` : ''})</script>`;
}

export class Stage {
  private readonly reports: Report[] = [];
  private readonly browsers: UnattendedBrowser[] = [];

  private constructor(
    private readonly rig: Rig,
    readonly origin: Origin,
    private readonly uplink: Uplink,
  ) {
    origin.set('/loaded', async (request) => (this.reports.push((await json(request)) as Report), { status: 204 }));
  }

  static async start(rig: Rig): Promise<Stage> {
    const { origin, uplink } = await startShapedOrigin(rig);
    return new Stage(rig, origin, uplink);
  }

  /** With Potluck if there is a host, or with another extension from `dist`. */
  async launch(host?: Host, dist?: string): Promise<UnattendedChromium> {
    const browser = await UnattendedChromium.launch(this.rig, (host ?? dist) !== undefined, dist);
    if (host) await browser.member?.configure({ consent: true, invite: host.ready.invite, sites: [this.origin.url] });
    this.browsers.push(browser);
    return browser;
  }

  /** Under new URLs, so that no cache has seen it. */
  publish({ files, documentBytes }: SamplePage): Published {
    const { origin } = this;
    const folder = `/${randomBytes(4).toString('hex')}/`;
    for (const { name, route } of files) origin.set(folder + name, route(origin.url, folder));
    // It comes first, since classmates ask for the files only when they have the whole document.
    const filling = randomBytes(documentBytes).toString('base64');
    const cookies = files.flatMap(({ name, hasCookie }) =>
      hasCookie ? `session=x; Path=${folder + name}; Secure` : [],
    );
    origin.set(folder, {
      body: gzipSync(`${HEAD}<!-- ${filling} -->${files.map(tagOf).join('')}`),
      headers: {
        'cache-control': 'no-store',
        'content-encoding': 'gzip',
        'set-cookie': cookies.length > 0 ? cookies : undefined,
      },
    });
    const url = origin.url + folder;
    const listed = files.map(({ name, destination, hasCookie, hasCacheBuster }) => ({
      url: url + name,
      destination,
      hasCookie,
      hasCacheBuster,
    }));
    return { url, files: listed };
  }

  /** Each page in a tab of its own that is on the site already, all at once. It is timed until the last has loaded. */
  async load(
    browser: UnattendedBrowser,
    pages: readonly Published[],
    link: Link,
    options: LoadOptions = {},
  ): Promise<Load> {
    const { origin, uplink } = this;
    const { helpers = [], alongside } = options;
    const tabs = await this.openBlanks(browser, pages);
    await this.rest();
    [uplink.megabits, uplink.roundTripMs] = link;
    const before = origin.wireBytes;
    let others: Promise<unknown> | undefined;
    const timed = await profiled([browser, ...helpers], () => {
      const going = this.go(browser, tabs);
      others = alongside?.();
      return going;
    });
    await others;
    await this.leave(browser, tabs);
    return { ...timed, wireBytes: origin.wireBytes - before };
  }

  /** The same, unshaped and untimed. */
  async visit(browser: UnattendedBrowser, pages: readonly Published[]): Promise<void> {
    const tabs = await this.openBlanks(browser, pages);
    await this.go(browser, tabs);
    await this.leave(browser, tabs);
  }

  /** Resolves with the time from the first navigation's start to the last page's load. */
  private async go(browser: UnattendedBrowser, tabs: readonly Tab[]): Promise<number> {
    const { reports } = this;
    await Promise.all(tabs.map(({ tabId, url }) => browser.go(tabId, url)));
    for (const giveUpAt = Date.now() + LOAD_DEADLINE_MS; reports.length < tabs.length; await sleep(10)) {
      if (Date.now() > giveUpAt) throw new Error(`${tabs.length - reports.length} pages did not load.`);
    }
    const all = reports.splice(0);
    if (all.some(({ brokenImages }) => brokenImages > 0)) throw new Error('An image did not load.');
    return Math.max(...all.map(({ endedAt }) => endedAt)) - Math.min(...all.map(({ startedAt }) => startedAt));
  }

  /** Copies are taken out of a tab's cache once the page has had its files. */
  private async leave(browser: UnattendedBrowser, tabs: readonly Tab[]): Promise<void> {
    await Promise.all([this.rest(), untilQuiet(() => this.origin.wireBytes)]);
    await Promise.all(tabs.map(({ tabId }) => browser.close(tabId)));
  }

  private rest(): Promise<void> {
    return untilIdle(this.browsers);
  }

  private openBlanks(browser: UnattendedBrowser, pages: readonly Published[]): Promise<Tab[]> {
    [this.uplink.megabits, this.uplink.roundTripMs] = UNSHAPED;
    const open = async ({ url }: Published): Promise<Tab> => {
      const tabId = await browser.open(`${this.origin.url}/blank.html`);
      await expect.poll(async () => (await browser.tab(tabId)).title, OFTEN).toBe('Blank');
      return { tabId, url };
    };
    return Promise.all(pages.map(open));
  }
}

export function figureOf(
  name: string,
  target: Target,
  arms: { potluck: Load[]; plain: Load[]; bareDebugger?: Load[]; bareCache?: Load[] },
): Figure {
  const { potluck, plain, bareDebugger, bareCache } = arms;
  const sent = [potluck, plain].map((loads) => shown(median(loads.map(({ wireBytes }) => wireBytes))));
  const notes = [
    `bytes from the origin: ${sent.join(', and with no extension ')}`,
    describeProfile('Potluck', potluck),
    describeProfile('no extension', plain),
    ...(bareDebugger ? [describeProfile('bare debugger', bareDebugger)] : []),
    ...(bareCache ? [describeProfile('bare cache', bareCache)] : []),
  ];
  const floor = bareCache && timesOf(bareCache);
  return {
    name,
    unit: 'ms',
    baseline: 'no extension',
    ours: timesOf(potluck),
    theirs: timesOf(plain),
    floor,
    notes,
    ...target,
  };
}
