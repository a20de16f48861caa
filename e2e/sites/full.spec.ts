import { chromiumDriver, launchPlainChromium } from '../differential/chromium-driver.ts';
import { test } from '../rig/test.ts';
import { SiteSuite } from './suite.ts';

test(
  "four real sites work under Chrome's full delivery, and cost the origin a twentieth at most",
  { tag: '@long' },
  async ({ rig }) => {
    const suite = await SiteSuite.serve(rig);
    const [members, plain] = await Promise.all([rig.swarmOf(3, await rig.startHost()), launchPlainChromium(rig)]);
    const [reader, ...holders] = members.map(chromiumDriver);
    await suite.run({ plain, holders, reader, minimumSaving: 0.95 });
  },
);
