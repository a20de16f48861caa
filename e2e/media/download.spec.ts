import { createReadStream } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from '@playwright/test';
import { SLICE_BYTES as MIB } from '../../engine/ranges/constants.ts';
import { FirefoxMember } from '../rig/firefox-member.ts';
import { Rig } from '../rig/rig.ts';
import {
  bytesFrom,
  downloadPageFor,
  hashOf,
  launchDownloader,
  noiseFile,
  savedHash,
  startDownload,
} from './download-page.ts';

let rig, origin, host, members;

test.beforeAll(async () => {
  rig = await Rig.create();
  origin = await rig.startOrigin();
  host = await rig.startHost();
  members = await Promise.all([launchDownloader(rig, host, origin), launchDownloader(rig, host, origin)]);
  await Promise.all(members.map((member) => member.waitForPeers(1)));
});

test.afterAll(() => rig.close());

const saved = (page) => expect(page.getByRole('status')).toHaveText('Saved to your downloads.', { timeout: 90_000 });
const spools = (member) =>
  member.evaluate(async () => {
    const folder = await (await navigator.storage.getDirectory()).getDirectoryHandle('downloads');
    return (await Array.fromAsync(folder.keys())).length;
  });

test('saves a file through peers, and leaves nothing behind', async () => {
  const [size, url] = [24 * MIB + 5, `${origin.url}/d%C3%A9mo.bin`];
  const file = noiseFile(size);
  origin.set('/d%C3%A9mo.bin', file);
  const shares = [];
  for (const member of members) {
    const page = await startDownload(member, url);
    await saved(page);
    expect(await savedHash(member, 'démo.bin')).toBe(await file.hash());
    shares.push((await bytesFrom(page, 'peers')) / size);
    await expect.poll(() => spools(member)).toBe(0);
    await page.reload();
    await saved(page);
    expect(await readdir(join(member.profile, 'downloads'))).toEqual(['démo.bin']);
    await page.close();
  }
  expect(shares[0]).toBe(0);
  expect(shares[1]).toBeGreaterThan(0.8);
  expect(origin.bytesSent(({ byWitness }) => !byWitness)).toBeLessThan(1.2 * size);
  // Updating fails unless the item is there.
  await members[0].evaluate(() => chrome.contextMenus.update('download', {}));
});

test('can be cancelled, and begins again if the file was replaced', async () => {
  const [before, after] = [noiseFile(3 * MIB, 2), noiseFile(3 * MIB, 3)];
  let file = before;
  let replace;
  const replaced = new Promise((resolve) => (replace = () => resolve((file = after))));
  origin.set('/new.bin', ({ headers }) => (headers.range.startsWith('bytes=0-') ? file : replaced));
  const page = await startDownload(members[0], `${origin.url}/new.bin`);
  await expect(page.locator('#amount')).toHaveText('1 MB of 3.1 MB');
  await page.getByRole('button', { name: 'Cancel' }).click();
  await expect(page.getByRole('status')).toHaveText('Cancelled. No file was saved.');
  await page.getByRole('button', { name: 'Try again' }).click();
  await expect(page.locator('#bytes-here')).toHaveText('1 MB');
  replace();
  await saved(page);
  expect(await savedHash(members[0], 'new.bin')).toBe(await after.hash());
  await expect.poll(() => spools(members[0])).toBe(0);
  await page.close();
});

test('is an ordinary download from an origin without Range', async () => {
  const file = noiseFile(2 * MIB, 4);
  origin.set('/plain.bin', { ...file, headers: { ...file.headers, 'accept-ranges': undefined } });
  const page = await startDownload(members[0], `${origin.url}/plain.bin`);
  await expect(page.getByRole('status')).toContainText('the ordinary way');
  await expect.poll(() => savedHash(members[0], 'plain.bin').catch(() => '')).toBe(await file.hash());
});

test('works in Firefox too, from a peer and from the origin', { tag: '@long' }, async () => {
  const folder = join(rig.folder, 'firefox-downloads');
  const preferences = { 'browser.download.folderList': 2, 'browser.download.dir': folder };
  const firefox = await FirefoxMember.joined(rig, host, [origin], { preferences });
  await firefox.waitForPeers(2);
  const files = { peers: noiseFile(6 * MIB + 1, 5), origin: noiseFile(3 * MIB + 1, 6) };
  for (const [source, file] of Object.entries(files)) origin.set(`/${source}.bin`, file);
  await saved(await startDownload(members[0], `${origin.url}/peers.bin`));

  for (const [source, file] of Object.entries(files)) {
    const page = await firefox.newTab();
    // The driver is not told when an extension's page has loaded.
    page.goto(firefox.extensionUrl + downloadPageFor(`${origin.url}/${source}.bin`), { timeout: 0 }).catch(() => {});
    const text = () => page.evaluate('document.body.innerText').catch(() => '');
    await expect.poll(text).toContain('Saved to your downloads.');
    expect(await hashOf(createReadStream(join(folder, `${source}.bin`)))).toBe(await file.hash());
    const bytes = await page.evaluate(`document.querySelector('#bytes-${source}').dataset.bytes`);
    expect(Number(bytes)).toBeGreaterThan(file.body.size / 2);
  }
  await expect.poll(() => spools(firefox)).toBe(0);
  await firefox.evaluate(() => chrome.contextMenus.update('download', {}));
});
