import { expect } from '@playwright/test';
import type { Row } from '../../engine/store/disk.ts';
import { decodeEntry } from '../../engine/store/stored-entry.ts';
import type { Overview } from '../../extension/member/inspection.ts';
import type { Settings } from '../../extension/settings/settings.ts';
import type { SwarmReport } from '../../extension/shared/messages.ts';

/** Generous, because several browsers may share two cores. */
export const PATIENCE = { timeout: 30_000 };
export const OFTEN = { ...PATIENCE, intervals: [50] };

/** Runs in one of the extension's pages. The bytes are text, since results travel as JSON. */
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

async function countRows(): Promise<number> {
  const name = (await indexedDB.databases()).find((database) => database.name?.endsWith('-objects'))?.name;
  if (!name) return 0;
  const opening = indexedDB.open(name);
  await new Promise((resolve) => (opening.onsuccess = resolve));
  const counting = opening.result.transaction('rows').objectStore('rows').count();
  await new Promise((resolve) => (counting.onsuccess = resolve));
  opening.result.close();
  return counting.result;
}

/** What tests do alike in any browser that has the extension. */
export abstract class BrowserMember {
  abstract readonly extensionUrl: string;

  /** Runs a function with the extension's own rights. */
  abstract evaluate<Result, Arg>(script: (arg: Arg) => Result | Promise<Result>, arg?: Arg): Promise<Result>;

  /** As a script does. It resolves once the settings are in force. */
  async configure(patch: Partial<Settings> & Record<string, unknown>): Promise<void> {
    await this.evaluate(async (changes) => {
      const { settings } = await chrome.storage.local.get<{ settings?: object }>('settings');
      await chrome.storage.local.set({ settings: { ...settings, ...changes } });
    }, patch);
    await this.swarm();
  }

  ask<Answer>(type: string, ask: object | null = {}): Promise<Answer> {
    return this.evaluate((message) => chrome.runtime.sendMessage<object, Answer>(message), { type, ask });
  }

  swarm(): Promise<SwarmReport> {
    return this.ask('report-swarm');
  }

  /** Until it has reached the host, or found that it cannot. */
  async waitForHost(): Promise<void> {
    await expect.poll(async () => (await this.swarm()).host, OFTEN).not.toMatch(/^(none|connecting)$/);
  }

  async waitForPeers(count: number): Promise<void> {
    await expect.poll(async () => (await this.swarm()).peers, OFTEN).toBe(count);
  }

  async waitForHostCopies(): Promise<void> {
    const isLinked = async (): Promise<boolean | undefined> =>
      (await this.ask<{ isLinkedToHost: boolean } | null>('report-overview', null))?.isLinkedToHost;
    await expect.poll(isLinked, OFTEN).toBe(true);
  }

  /** The URLs of the objects that have reached IndexedDB. */
  async storedUrls(): Promise<string[]> {
    const rows = (await this.evaluate(readRows)).map((row) => ({ ...row, entry: Buffer.from(row.entry, 'base64') }));
    return rows.map((row) => decodeEntry(row)?.locator.url ?? '');
  }

  /**
   * How many objects there are once all that the member holds has reached IndexedDB, which it does only in a lull. Hints
   * do not count, nor do pages, whose URLs end in a slash or in `.html`.
   */
  async storedCount(): Promise<number> {
    const unwritten = async (): Promise<number> => {
      const held = (await this.ask<Overview | null>('report-overview', null))?.usage.objects ?? 0;
      return held - (await this.evaluate(countRows));
    };
    // Each object is a transaction, and hundreds take long on a slow disk. So the patience is for each step forward.
    for (let left = await unwritten(); left > 0; left = await unwritten())
      await expect.poll(unwritten, { ...OFTEN, message: 'objects not yet written' }).toBeLessThan(left);
    const urls = await this.storedUrls();
    return urls.filter((url) => !/(\/|\.html|#hint)$/.test(url)).length;
  }

  async waitForStored(count: number): Promise<void> {
    await expect.poll(() => this.storedCount(), OFTEN).toBeGreaterThanOrEqual(count);
  }
}
