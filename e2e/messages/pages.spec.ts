import { once } from 'node:events';
import { createServer } from 'node:http';
import { downloadPathOf } from '../../extension/download/protocol.ts';
import { OFTEN } from '../rig/browser-member.ts';
import { addScriptPage } from '../rig/script-page.ts';
import { expect, test } from '../rig/test.ts';
import { BROWSERS, launch, openTab } from './user.ts';

for (const name of BROWSERS) {
  test(`${name}: the popup and the dashboard name the cause`, { tag: '@long' }, async ({ rig }) => {
    const origin = await rig.startOrigin();
    const host = await rig.startHost();
    // The host has been told only of the origins before it.
    const intranet = await rig.startOrigin('127.0.0.1');
    const [other, member] = await Promise.all([rig.launch(), launch(rig, name)]);
    const settings = { consent: true, invite: host.ready.invite, sites: [origin.url, intranet.url] };
    for (const one of [other, member]) await one.configure(settings);
    await member.waitForPeers(1);
    const [lesson, notes] = [addScriptPage(origin, 'lesson'), addScriptPage(intranet, 'notes')];
    for (const { url } of [lesson, notes]) await other.open(url);
    await other.waitForStored(6);
    const tab = await openTab(member, `${origin.url}/blank.html`);
    await tab.waitFor(`${origin.url}/blank.html`);
    const popup = await tab.popup();
    const dashboard = await openTab(member, `${member.extensionUrl}extension/options/dashboard.html#storage`);

    await test.step('the Storage view refreshes', async () => {
      await dashboard.shows('Stored in this browser');
      expect(await dashboard.text()).not.toContain('2.js');
      await tab.visit(lesson.url);
      await dashboard.shows('2.js', '#file-rows');
    });

    await test.step('a favicon’s 404 is no headline', async () => {
      origin.set('/bare.html', {
        body: '<title>Bare</title><img src="missing.png">',
        headers: { 'cache-control': 'no-cache' },
      });
      await tab.visit(`${origin.url}/bare.html`);
      await expect.poll(() => origin.timesSent('/favicon.ico'), OFTEN).toBeGreaterThan(0);
      // Firefox may ask twice for an image that it failed to preload.
      const isCounted = async () =>
        (await member.ask('report-page', { tabId: tab.id })).reasons.status === origin.timesSent('/missing.png');
      await expect.poll(isCounted, OFTEN).toBe(true);
      await popup.shows('has not asked for any file that could be shared', '#notice');
    });

    await test.step('after Back', async () => {
      await member.evaluate(
        (tabId) => chrome.scripting.executeScript({ target: { tabId }, func: () => history.back() }),
        tab.id,
      );
      await tab.waitFor(lesson.url);
      await expect.poll(() => popup.text(), OFTEN).toMatch(/From peers\s+\d{3} kB/);
      expect(await popup.text()).not.toContain('Reload');
    });

    await test.step('a private site that the host does not allow', async () => {
      await tab.visit(`${intranet.url}/blank.html`);
      await tab.visit(notes.url);
      await popup.shows(`--allow-origin ${intranet.url}`, '#notice');
    });

    await test.step('while paused, and after', async () => {
      await member.configure({ paused: true });
      await tab.visit(`${origin.url}/blank.html`);
      await popup.shows('Paused', '#host');
      await dashboard.go(`${member.extensionUrl}extension/options/dashboard.html#overview`);
      await dashboard.shows(/byte counts for each hour[^]*never say which pages you opened/);
      await dashboard.click('Check the connection');
      await dashboard.shows('Potluck is paused', '#check-result');
      await popup.click('Resume');
      await popup.shows('Potluck was paused when this page loaded');
    });

    await test.step('leaving says what is erased', async () => {
      await dashboard.go(`${member.extensionUrl}extension/options/dashboard.html#settings`);
      await dashboard.click('Leave the swarm');
      await dashboard.shows('erases the stored files, the totals and the invite', '#leave-dialog');
    });
  });

  test(
    `${name}: a download that fails says why, and can be tried again or stopped`,
    { tag: '@long' },
    async ({ rig }) => {
      const origin = await rig.startOrigin();
      const dead = createServer();
      await once(dead.listen(0, '127.0.0.1'), 'listening');
      const deadUrl = `http://127.0.0.1:${dead.address().port}`;
      dead.close();
      const [host, member] = await Promise.all([rig.startHost(), launch(rig, name)]);
      await member.configure({ consent: true, invite: host.ready.invite, sites: [origin.url, deadUrl] });
      const download = (url) => openTab(member, member.extensionUrl + downloadPathOf(new URL(url).origin, url));
      origin.set('/busy.bin', { status: 503, body: 'Busy', headers: { 'cache-control': 'no-store' } });

      await (await download(`${origin.url}/missing.bin`)).shows(/has no file at this address[^]*Try again/);
      await (await download(`${deadUrl}/a.bin`)).shows(/cannot be reached[^]*Try again/);
      const busy = await download(`${origin.url}/busy.bin`);
      await busy.shows('answered with an error');
      expect(await busy.text()).not.toContain('ordinary way');
      origin.set('/busy.bin', { body: 'Whole' });
      await busy.click('Try again');
      await busy.shows('Saved to your downloads.');

      origin.set('/long.bin', { body: Buffer.alloc(8_000_000), bytesPerSecond: 20_000 });
      const long = await download(`${origin.url}/long.bin`);
      const sent = () => origin.log.filter(({ path }) => path === '/long.bin');
      await expect.poll(() => sent().length, OFTEN).toBe(1);
      await long.click('Cancel');
      await expect.poll(() => sent().map(({ ended }) => ended), OFTEN).toEqual([true]);
      expect(sent()[0].bodyBytes).toBeLessThan(2 ** 20);
    },
  );
}
