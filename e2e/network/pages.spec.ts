import AxeBuilder from '@axe-core/playwright';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { unzipSync } from 'fflate';
import { parseInvite } from '../../platform/invite-link.ts';
import { TestMember } from '../../signaling/testing/test-member.ts';
import { launchChromium } from '../rig/chromium-member.ts';
import { DIST } from '../rig/command.ts';
import { expect, test } from '../rig/test.ts';

test("the host's pages offer the extension and chart the swarm live", async ({ rig }, info) => {
  const { url, invite } = (await rig.startHost()).ready;
  const browser = rig.own(await launchChromium(join(rig.folder, 'visitor'), rig.certificate), (it) => it.close());
  const page = await browser.newPage();
  const problems = [];
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('console', (message) => message.type() === 'error' && problems.push(message.text()));
  async function inspect(name) {
    expect(problems.splice(0)).toEqual([]);
    for (const colorScheme of ['light', 'dark']) {
      await page.emulateMedia({ colorScheme });
      const { violations } = await new AxeBuilder({ page }).setLegacyMode().options({ preload: false }).analyze();
      expect(violations).toEqual([]);
      await page.screenshot({ path: info.outputPath(`${name}-${colorScheme}.png`), fullPage: true, caret: 'initial' });
    }
  }

  await page.goto(invite);
  const downloading = page.waitForEvent('download');
  await page.getByRole('link', { name: 'Download Potluck for Chrome' }).click();
  const files = unzipSync(await readFile(await (await downloading).path()));
  expect(Buffer.from(files['manifest.json'])).toEqual(await readFile(`${DIST}chrome/manifest.json`));
  await inspect('join');

  await page.goto(`${url}/status`);
  await expect(page.locator('#peers')).toHaveText('0');
  const member = await TestMember.overWebSocket(parseInvite(invite));
  await member.join();
  member.send({ type: 'ping', savedBytes: 2_500_000 });
  await expect(page.locator('.figure')).toHaveText(['1', '2.5 MB']);
  await expect(page.locator('.chart canvas')).toHaveCount(2);
  await inspect('status');
});
