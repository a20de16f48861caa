/** Calls a browser's member directly, for benchmarks of what lies beneath the deliveries. */
import type { Page } from '@playwright/test';
import type { ChromiumMember } from '../../rig/chromium-member.ts';
import { MEMBER_LINE } from '../../rig/member-line.ts';

const SCRIPT = `${MEMBER_LINE}
  self.imageAt = (name) => ({ site, url: site + '/' + name, method: 'GET', destination: 'image', headers: {} });
  self.keep = async (name, bytes) => {
    const body = new Uint8Array(bytes);
    for (let at = 0; at < bytes; at += 65536) crypto.getRandomValues(body.subarray(at, at + 65536));
    const headers = { 'cache-control': 'max-age=3600', 'content-type': 'image/png' };
    const response = { status: 200, statusText: '', headers, requestedAt: Date.now(), respondedAt: Date.now() };
    const refusal = await call('keep', imageAt(name), response, body);
    if (refusal) throw new Error('Not kept: ' + refusal);
  };
  self.done = (request) => new Promise((resolve, reject) => {
    request.onsuccess = request.oncomplete = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
  self.openStore = async () =>
    done(indexedDB.open((await indexedDB.databases()).find(({ name }) => name.endsWith('-objects')).name));
  self.untilStored = async (count) => {
    const database = await openStore();
    const totals = () => done(database.transaction('totals').objectStore('totals').get('totals'));
    while (((await totals())?.objects ?? 0) < count) await new Promise((resolve) => setTimeout(resolve, 20));
    database.close();
  };`;

/** One of the extension's pages, with the functions above. Their images are of `site`. */
export async function openMemberLine(member: ChromiumMember, site: string): Promise<Page> {
  const page = await member.open(`${member.extensionUrl}manifest.json`);
  await page.evaluate(`{ const site = ${JSON.stringify(site)}; ${SCRIPT} } undefined`);
  return page;
}
