import { join } from 'node:path';
import { launchChromium } from '../rig/chromium-member.ts';
import { DIST } from '../rig/command.ts';
import { launchPlainFirefox } from '../rig/firefox-member.ts';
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

for (const [name, { args, launch }] of Object.entries(BROWSERS)) {
  test(`${name}, given only the printed policy, installs Potluck, joins and shares`, async ({ rig }) => {
    needsPrivateMount(name);
    const origin = await rig.startOrigin();
    const host = await rig.startHost();
    const command = [`${DIST}cli/potluck.js`, 'policy', ...args, '--site', origin.url, '--data', 'host'];
    const [policy, [other]] = await Promise.all([
      outputOf(process.execPath, command, rig.folder),
      rig.swarmOf(1, host),
    ]);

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
  });
}
