import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { curl, startPeer } from '../peer/peers.ts';
import { PATIENCE } from '../rig/browser-member.ts';
import { ChromiumMember, launchChromium } from '../rig/chromium-member.ts';
import { DIST } from '../rig/command.ts';
import { FirefoxMember, until } from '../rig/firefox-member.ts';
import { expect, test } from '../rig/test.ts';
import { outputOf } from './installed-command.ts';
import { launchManaged, needsPrivateMount } from './managed-browser.ts';
import { SharedPage } from './shared-page.ts';

const SITES_VIEW = 'extension/options/dashboard.html#sites';
const LONG = { tag: '@long' };

function potluck(rig, ...args) {
  return outputOf(process.execPath, [`${DIST}cli/potluck.js`, ...args, '--data', 'host'], rig.folder);
}

async function post(rig, host, route, sites) {
  const headers = { authorization: `Bearer ${(await potluck(rig, 'owner-token')).trim()}` };
  const body = JSON.stringify({ sites });
  expect((await fetch(`${host.ready.url}/owner/${route}`, { method: 'POST', headers, body })).status).toBe(200);
}

const manySites = (count) => Array.from({ length: count }, (_, index) => `www.site-${index}.example`);

/** A new page, which `giver` has loaded and holds. */
async function heldBy(giver, origin, name, documentDelayMs) {
  const [page, before] = [new SharedPage(origin, name, documentDelayMs), await giver.storedCount()];
  await page.load(await giver.newTab());
  await giver.waitForStored(before + page.scriptCount);
  return page;
}

/** Once the background has acted on all that is stored. */
async function waitForList(member, holds) {
  const read = () => member.evaluate(async () => (await chrome.storage.local.get('ownerList')).ownerList);
  await expect.poll(async () => holds((await read()) ?? { sites: [] }), { timeout: 60_000 }).toBe(true);
  await member.swarm();
}

test(
  'under policy a listed site is shared with no click, and an excluded or removed one is not',
  LONG,
  async ({ rig }) => {
    test.setTimeout(240_000);
    needsPrivateMount('chromium');
    const [wiki, bank] = [await rig.startOrigin(), await rig.startOrigin('127.0.0.1')];
    const host = await rig.startHost();
    const [printed, [other]] = await Promise.all([potluck(rig, 'policy', 'chrome'), rig.swarmOf(1, host)]);
    // This one line more lets the driver in.
    const policy = { ...JSON.parse(printed), DeveloperToolsAvailability: 1 };
    const launch = async () => {
      const context = await launchManaged(rig, 'chromium', JSON.stringify(policy), async () =>
        rig.own(await launchChromium(join(rig.folder, 'managed'), rig.certificate), (it) => it.close()),
      );
      return new ChromiumMember(context, '', `chrome-extension://${Object.keys(policy.ExtensionSettings)[0]}/`);
    };
    let managed = await launch();
    await other.waitForPeers(1);
    const before = await heldBy(other, wiki, 'before');
    expect(await before.load(await managed.newTab())).toBeGreaterThan(before.scriptCount);

    const [lesson, account] = [await heldBy(other, wiki, 'lesson', 0), await heldBy(other, bank, 'account')];
    // These sort before the wiki, which so has no rule of its own at the gate.
    const others = manySites(998).map((site) => `a.${site}`);
    await post(rig, host, 'sites', [...others, '-127.0.0.1', bank.url, wiki.url]);
    await waitForList(managed, ({ sites }) => sites.length === 1000);
    await lesson.loadFromPeer(await managed.newTab());
    expect(await account.load(await managed.newTab())).toBeGreaterThan(account.scriptCount);
    await managed.waitForStored(lesson.scriptCount);
    expect((await managed.storedUrls()).filter((url) => url.startsWith(bank.url))).toEqual([]);

    await test.step('after a restart with the host down', async () => {
      await host.stop();
      await managed.close();
      managed = await launch();
      await expect(() => managed.open(managed.extensionUrl + SITES_VIEW)).toPass(PATIENCE);
      await managed.swarm();
      const tab = await managed.newTab();
      const alone = new SharedPage(wiki, 'alone');
      await alone.load(tab);
      await expect.poll(async () => (await managed.storedUrls()).join(), PATIENCE).toContain('alone');
    });

    await test.step('off the list', async () => {
      const again = await rig.startHost('--port', new URL(host.ready.url).port);
      await post(rig, again, 'sites/remove', [wiki.url]);
      await managed.restartMember();
      await waitForList(managed, ({ sites }) => sites.length === 999);
      await expect.poll(() => managed.storedCount(), PATIENCE).toBe(0);
      const after = await heldBy(other, wiki, 'after');
      expect(await after.load(await managed.newTab())).toBeGreaterThan(after.scriptCount);
    });
  },
);

test('a volunteer’s browser asks before it shares a listed site', LONG, async ({ rig }) => {
  const wiki = await rig.startOrigin();
  const host = await rig.startHost();
  const [[other], volunteer] = await Promise.all([rig.swarmOf(1, host), rig.launch()]);
  await volunteer.join(host.ready.invite);
  await volunteer.waitForPeers(1);
  await potluck(rig, 'sites', 'add', wiki.url);
  const dashboard = await volunteer.open(volunteer.extensionUrl + SITES_VIEW);
  const offer = dashboard.getByRole('button', { name: `Switch on ${new URL(wiki.url).host}` });
  await expect(offer).toBeVisible(PATIENCE);
  const unasked = await heldBy(other, wiki, 'unasked');
  expect(await unasked.load(await volunteer.newTab())).toBeGreaterThan(unasked.scriptCount);

  await dashboard.bringToFront();
  await offer.click();
  await expect(dashboard.locator('#site-list')).toContainText('From your host’s list');
  await (await heldBy(other, wiki, 'agreed')).loadFromPeer(await volunteer.newTab());

  await potluck(rig, 'sites', 'remove', wiki.url);
  await dashboard.bringToFront();
  await expect(dashboard.locator('#sites-empty')).toBeVisible(PATIENCE);
});

test('Firefox hears of the list too, and keeps off an excluded site', LONG, async ({ rig }) => {
  const [wiki, bank] = [await rig.startOrigin(), await rig.startOrigin('127.0.0.1')];
  const host = await rig.startHost();
  const [[other], firefox] = await Promise.all([rig.swarmOf(1, host), FirefoxMember.launch(rig)]);
  await firefox.configure({ consent: true, invite: host.ready.invite, sites: [bank.url] });
  await firefox.waitForPeers(1);
  const [lesson, account] = [await heldBy(other, wiki, 'lesson'), await heldBy(other, bank, 'account')];
  await post(rig, host, 'sites', [wiki.url, '-127.0.0.1']);
  const dashboard = await firefox.openOwn(SITES_VIEW);
  await until(dashboard, `document.querySelector('#suggested-sites button')`);
  await dashboard.evaluate(`document.querySelector('#suggested-sites button').click()`);
  await waitForList(firefox, ({ accepted }) => accepted?.length === 1);
  await lesson.loadFromPeer(await firefox.newTab());
  expect(await account.load(await firefox.newTab())).toBeGreaterThan(account.scriptCount);
});

test('the Sites view explains what it takes, and stays usable with 1,000 sites', LONG, async ({ rig }) => {
  const host = await rig.startHost();
  const [member] = await rig.swarmOf(1, host);
  const page = await member.open(member.extensionUrl + SITES_VIEW);
  const [rows, remarks] = [page.locator('#site-list li'), page.locator('#sites-remarks')];
  const type = async (text) => {
    await page.getByLabel('Add a site').fill(text);
    await page.keyboard.press('Enter');
  };
  await type('192.168.1.20:8080');
  await expect(remarks).toContainText('add http://192.168.1.20:8080 instead');
  await type('*');
  await expect(remarks).toContainText('banks and mail');
  await type('3.14');
  await expect(page.locator('#sites-problem')).toContainText('not a whole IP address');
  await type('-bank.example');
  await expect(rows.last()).toContainText('Excluded: never shared');

  const buffer = Buffer.from(
    ['Site;Note', ...manySites(996).map((site) => `${site};Maths`), 'news.example;flash'].join('\r\n'),
  );
  await page.locator('#import-file').setInputFiles({ name: 'sites.csv', mimeType: 'text/csv', buffer });
  await expect(page.locator('#site-count')).toHaveText('1–25 of 1,000');
  await expect(remarks).toContainText('Skipped “Site, Note”');
  await page.locator('#sites-next').click();
  await expect(page.locator('#site-count')).toHaveText('26–50 of 1,000');
  await page.getByLabel('Find a site').fill('https://NEWS.example/today');
  await expect(rows).toHaveCount(1);
  await expect(page.getByLabel('Flash mode for news.example')).toBeChecked();
  const [download] = await Promise.all([page.waitForEvent('download'), page.locator('#export').click()]);
  expect(await readFile(await download.path(), 'utf8')).toContain('https://news.example\tflash\n');
  await page.getByLabel('Find a site').fill('');
  await post(rig, host, 'sites', [...manySites(40).map((site) => `http://${site}`), '-www.site-1.example']);
  await expect(page.locator('#suggested-sites')).toContainText('39 sites in all', PATIENCE);
  await page.getByRole('button', { name: 'Switch on all' }).click();
  await expect(page.locator('#site-count')).toHaveText('1–25 of 1,040');

  // Typing begins before the view has been filled in.
  const deviceName = page.getByLabel('Device name');
  await deviceName.evaluate((field) => {
    location.hash = 'settings';
    Object.assign(field, { value: ' Room' }).dispatchEvent(new Event('input', { bubbles: true }));
  });
  await expect(page.locator('#swarm-host')).not.toBeEmpty();
  await deviceName.press('End');
  await deviceName.pressSequentially(' 4 ');
  await page.keyboard.press('Enter');
  const stored = () => member.evaluate(async () => (await chrome.storage.local.get('settings')).settings.deviceName);
  await expect.poll(stored).toBe('Room 4');
});

test('a proxy peer shares without a list, and serves an excluded site without the swarm', LONG, async ({ rig }) => {
  const origin = await rig.startOrigin();
  const host = await rig.startHost();
  const flags = ['--invite', host.ready.invite, '--reverse', origin.url];
  const [first, second] = await Promise.all([startPeer(rig, ...flags), startPeer(rig, ...flags)]);
  await expect.poll(async () => (await first.status()).peers, PATIENCE).toBe(1);
  for (const path of ['/shared.png', '/excluded.png']) origin.set(path, { body: path.repeat(10_000) });
  await curl(`${first.url}/shared.png`);
  await expect.poll(async () => (await first.status()).shared.objects).toBeGreaterThan(0);
  expect((await curl(`${second.url}/shared.png`)).head).toContain('detail=peers');

  const { shared } = await first.status();
  await potluck(rig, 'sites', 'exclude', origin.url);
  for (const peer of [first, first, second, second])
    expect((await curl(`${peer.url}/excluded.png`)).head).toMatch(/^HTTP\/1.1 200/);
  // Once for each peer, and never for the witness, which sends no Via.
  const vias = origin.log.filter(({ path }) => path === '/excluded.png').map(({ headers }) => headers.via);
  expect(vias).toEqual(Array(2).fill(expect.stringContaining('potluck')));
  expect((await first.status()).shared.objects).toBe(shared.objects);
});
