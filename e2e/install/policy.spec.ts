import { join } from 'node:path';
import { ChromiumMember, launchChromium } from '../rig/chromium-member.ts';
import { DIST } from '../rig/command.ts';
import { FirefoxMember, launchPlainFirefox, until } from '../rig/firefox-member.ts';
import { expect, test } from '../rig/test.ts';
import { outputOf } from './installed-command.ts';
import { launchManaged, needsPrivateMount } from './managed-browser.ts';
import { SharedPage } from './shared-page.ts';

const BROWSERS = {
  chromium: {
    args: ['chrome'],
    launch: async (rig) =>
      rig.own(await launchChromium(join(rig.folder, 'managed'), rig.certificate), (it) => it.close()),
  },
  firefox: { args: ['firefox', '--unsigned'], launch: launchPlainFirefox },
};

async function printPolicy(rig, args, origin) {
  const command = [`${DIST}cli/potluck.js`, 'policy', ...args, '--site', origin.url, '--data', 'host'];
  return outputOf(process.execPath, command, rig.folder);
}

async function expectLocked(dashboard, origin) {
  const isShown = (id) => `document.getElementById('${id}').checkVisibility()`;
  await until(dashboard, `${isShown('sites-locked')} && !${isShown('add-site')}`);
  const sites = await dashboard.evaluate(`document.getElementById('site-list').innerText`);
  expect(sites).toContain(new URL(origin.url).host);
  await dashboard.evaluate(`location.hash = 'settings'`);
  await until(dashboard, `${isShown('managed')} && !${isShown('join-another')}`);
}

const SITES_VIEW = 'extension/options/dashboard.html#sites';

for (const [name, { args, launch }] of Object.entries(BROWSERS)) {
  test(
    `${name}, given only the printed policy, installs Potluck, joins and shares`,
    { tag: '@long' },
    async ({ rig }) => {
      needsPrivateMount(name);
      const origin = await rig.startOrigin();
      const host = await rig.startHost();
      const [policy, [other]] = await Promise.all([printPolicy(rig, args, origin), rig.swarmOf(1, host)]);

      // Chromium keeps drivers out of an extension that policy installed, so it is judged from outside.
      const managed = await launchManaged(rig, name, policy, () => launch(rig));
      // There an empty tab reaches a shared site by way of the extension's own page, and the driver would be lost.
      const early = name === 'chromium' ? await managed.newPage() : undefined;
      await early?.goto(`${host.ready.url}/healthz`);
      await other.waitForPeers(1);
      const tab = early ?? (await managed.newPage());
      await tab.goto(`${origin.url}/blank.html`);
      const [received, given] = [new SharedPage(origin, 'received'), new SharedPage(origin, 'given')];

      const otherTab = await other.newTab();
      await received.load(otherTab);
      await other.waitForStored(received.scriptCount);
      await received.loadFromPeer(tab);

      expect(await given.load(tab)).toBeGreaterThan(given.scriptCount);
      await given.loadFromPeer(otherTab);
      if (name === 'firefox') await expectLocked(await new FirefoxMember(managed).openOwn(SITES_VIEW), origin);
    },
  );
}

test(
  'in Chromium, what policy sets shows as locked, and the first typed page comes from a peer',
  { tag: '@long' },
  async ({ rig }) => {
    needsPrivateMount('chromium');
    const origin = await rig.startOrigin();
    const host = await rig.startHost();
    const [printed, [other]] = await Promise.all([printPolicy(rig, ['chrome'], origin), rig.swarmOf(1, host)]);
    // This one line more lets the driver in.
    const policy = { ...JSON.parse(printed), DeveloperToolsAvailability: 1 };
    const context = await launchManaged(rig, 'chromium', JSON.stringify(policy), () => BROWSERS.chromium.launch(rig));
    const page = new SharedPage(origin, 'typed', 0);
    await page.load(await other.newTab());
    await Promise.all([other.waitForPeers(1), other.waitForStored(page.scriptCount)]);

    const managed = new ChromiumMember(context, '', `chrome-extension://${Object.keys(policy.ExtensionSettings)[0]}/`);
    await page.loadFromPeer(await managed.newTab());
    await expectLocked(await managed.open(managed.extensionUrl + SITES_VIEW), origin);
  },
);
