import { execFileSync } from 'node:child_process';
import { mkdtemp } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from '@playwright/test';
import type { Browser, Page } from 'puppeteer-core';
import { decodeEntry } from '../../engine/store/stored-entry.ts';
import type { Row } from '../../engine/store/disk.ts';
import type { Settings } from '../../extension/settings/settings.ts';
import type { PageReport, SwarmReport } from '../../extension/shared/messages.ts';
import { PATIENCE } from './chromium-member.ts';
import { DIST } from './command.ts';
import { EXTENSION_UUID, type FirefoxOptions, launchFirefox } from './firefox-launch.ts';
import type { Origin } from './origin.ts';
import type { Host, Rig } from './rig.ts';

const DRIVER_PATIENCE_MS = 2000;
const EAGER = { ...PATIENCE, intervals: [50] };

/** A Firefox without the extension. */
export async function launchPlainFirefox(rig: Rig, options?: FirefoxOptions): Promise<Browser> {
  const browser = await launchFirefox(await mkdtemp(join(rig.folder, 'firefox-')), options);
  return rig.own(browser, (launched) => launched.close());
}

/** The driver hears of no navigation to or within an extension's page, so this asks until the expression is true. */
export async function until(page: Page, expression: string): Promise<void> {
  const holds = (): Promise<unknown> => page.evaluate(`Boolean(${expression})`).catch(() => false);
  await expect.poll(holds, { ...EAGER, message: expression }).toBe(true);
}

/** Navigates, and asks the page itself whether it has loaded: the driver can lose track when a tab changes process. */
export async function visit(page: Page, url: string): Promise<void> {
  await page.evaluate('window.isLeft = true');
  await Promise.race([page.goto(url, { timeout: 0 }), sleep(DRIVER_PATIENCE_MS, undefined, { ref: false })]);
  await until(page, `!window.isLeft && location.href !== 'about:blank' && document.readyState === 'complete'`);
}

/** With their bytes as text, since results travel as JSON. */
async function readRows(): Promise<(Omit<Row, 'entry'> & { entry: string })[]> {
  const name = (await indexedDB.databases()).find((database) => database.name?.endsWith('-objects'))?.name;
  if (!name) return [];
  const opening = indexedDB.open(name);
  await new Promise((resolve) => (opening.onsuccess = resolve));
  const reading = opening.result.transaction('rows').objectStore('rows').getAll();
  await new Promise((resolve) => (reading.onsuccess = resolve));
  opening.result.close();
  return (reading.result as Row[]).map((row) => ({ ...row, entry: btoa(String.fromCharCode(...row.entry)) }));
}

/** A stock Firefox with its own profile and the built extension. */
export class FirefoxMember {
  readonly extensionUrl = `moz-extension://${EXTENSION_UUID}/`;
  private desk: Promise<Page> | undefined;
  private readonly tabIds = new WeakMap<Page, number>();

  constructor(readonly browser: Browser) {}

  static async launch(rig: Rig, options?: FirefoxOptions): Promise<FirefoxMember> {
    const member = new FirefoxMember(await launchPlainFirefox(rig, options));
    await member.browser.installExtension(`${DIST}firefox`);
    // The first-run page takes the focus when it opens, which must not be amid a test.
    const isWelcomed = (): Promise<boolean> =>
      member.evaluate(async () =>
        (await chrome.runtime.getContexts({})).some(({ documentUrl }) => documentUrl?.includes('welcome')),
      );
    await expect.poll(isWelcomed, EAGER).toBe(true);
    return member;
  }

  /** One that has joined by script and shares these origins. */
  static async joined(
    rig: Rig,
    host: Host,
    origins: readonly Origin[],
    options?: FirefoxOptions,
  ): Promise<FirefoxMember> {
    const member = await FirefoxMember.launch(rig, options);
    await member.configure({ consent: true, invite: host.ready.invite, sites: origins.map(({ url }) => url) });
    return member;
  }

  /** Runs a function with the extension's own rights. */
  async evaluate<Result, Arg>(script: (arg: Arg) => Result | Promise<Result>, arg?: Arg): Promise<Result> {
    this.desk ??= this.openOwn('icons/icon-16.png');
    const call = `Promise.resolve((${script.toString()})(${JSON.stringify(arg)})).then((value) => JSON.stringify({ value }))`;
    return (JSON.parse((await (await this.desk).evaluate(call)) as string) as { value: Result }).value;
  }

  async open(url: string): Promise<Page> {
    const page = await this.newTab();
    await visit(page, url);
    return page;
  }

  async newTab(): Promise<Page> {
    await this.evaluate(() => undefined);
    const page = await this.browser.newPage();
    const newest = await this.evaluate(async () => Math.max(...(await chrome.tabs.query({})).map(({ id = 0 }) => id)));
    this.tabIds.set(page, newest);
    return page;
  }

  /** As a person does: opens the invite link, and agrees. */
  async join(invite: string): Promise<void> {
    const page = await this.browser.newPage();
    await page.evaluate((url) => void (location.href = url), invite);
    const agree = `[...document.querySelectorAll('button')].find((button) => button.innerText.trim() === 'Agree and join')`;
    await until(page, `location.protocol === 'moz-extension:' && ${agree}?.checkVisibility() && !${agree}.disabled`);
    await page.evaluate(`${agree}.click()`);
    await until(page, `document.querySelector('[role=status]').innerText.includes('Connected')`);
    await page.close();
  }

  /** As a person does: flips the switch in the popup. */
  async toggleSite(page: Page, on: boolean): Promise<void> {
    const popup = await this.popupFor(page);
    const toggle = `document.querySelector('[role=switch]')`;
    await until(popup, `${toggle}.checkVisibility() && !${toggle}.disabled && ${toggle}.ariaChecked === '${!on}'`);
    await popup.evaluate(`${toggle}.click()`);
    const site = new URL(page.url()).origin;
    const sites = (): Promise<string[]> =>
      this.evaluate(
        async () => (await chrome.storage.local.get<{ settings: Settings }>('settings')).settings.sites as string[],
      );
    await expect.poll(async () => (await sites()).includes(site), EAGER).toBe(on);
    await popup.close();
    await this.swarm();
  }

  /** As a script does. It resolves once the settings are in force. */
  async configure(patch: Partial<Settings> & Record<string, unknown>): Promise<void> {
    await this.evaluate(async (changes) => {
      const { settings } = await chrome.storage.local.get<{ settings?: object }>('settings');
      await chrome.storage.local.set({ settings: { ...settings, ...changes } });
    }, patch);
    await this.swarm();
  }

  popupFor(page: Page): Promise<Page> {
    return this.openOwn(`extension/popup/popup.html?tab=${this.tabIdOf(page)}`);
  }

  ask<Answer>(type: string, ask: object = {}): Promise<Answer> {
    return this.evaluate((message) => chrome.runtime.sendMessage<object, Answer>(message), { type, ask });
  }

  swarm(): Promise<SwarmReport> {
    return this.ask('report-swarm');
  }

  async waitForPeers(count: number): Promise<void> {
    await expect.poll(async () => (await this.swarm()).peers, EAGER).toBe(count);
  }

  reportOf(page: Page): Promise<PageReport | null> {
    return this.ask('report-page', { tabId: this.tabIdOf(page) });
  }

  /** The URLs of the objects that have reached IndexedDB. */
  async storedUrls(): Promise<string[]> {
    const rows = (await this.evaluate(readRows)).map((row) => ({ ...row, entry: Buffer.from(row.entry, 'base64') }));
    return rows.map((row) => decodeEntry(row)?.locator.url ?? '');
  }

  /** How many objects have reached IndexedDB, not counting hints, nor pages, whose URLs end in a slash or in `.html`. */
  async storedCount(): Promise<number> {
    return (await this.storedUrls()).filter((url) => !/(\/|\.html|#hint)$/.test(url)).length;
  }

  async waitForStored(count: number): Promise<void> {
    await expect.poll(() => this.storedCount(), EAGER).toBeGreaterThanOrEqual(count);
  }

  /** Of the process in which this Firefox runs extensions, while there is one. It goes by that name on Linux. */
  extensionProcessId(): number | undefined {
    const table = execFileSync('ps', ['-eo', 'pid=,ppid=,state=,comm='], { encoding: 'utf8' });
    const rows = table.split('\n').map((line) => line.trim().split(/\s+/));
    const parents = new Map(rows.map(([id, parent]) => [id, parent]));
    const isOurs = (id: string | undefined): boolean =>
      id !== undefined && (Number(id) === this.browser.process()?.pid || isOurs(parents.get(id)));
    const found = rows.find(([id, , state, name]) => name === 'WebExtensions' && state !== 'Z' && isOurs(id));
    return found && Number(found[0]);
  }

  /** Kills that process, and with it the event page. */
  async crashExtension(): Promise<void> {
    const id = this.extensionProcessId();
    if (id === undefined) throw new Error('This Firefox has no process for extensions.');
    await (await this.desk)?.close();
    this.desk = undefined;
    process.kill(id, 'SIGKILL');
    await expect.poll(() => this.extensionProcessId(), EAGER).not.toBe(id);
  }

  tabIdOf(page: Page): number {
    const tabId = this.tabIds.get(page);
    if (tabId === undefined) throw new Error(`The tab that shows ${page.url()} was not opened by this member.`);
    return tabId;
  }

  async openOwn(path: string): Promise<Page> {
    const page = await this.browser.newPage();
    page.goto(this.extensionUrl + path, { timeout: 0 }).catch(() => undefined);
    await until(page, `location.protocol === 'moz-extension:' && document.readyState === 'complete'`);
    return page;
  }
}
