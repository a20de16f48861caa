import { expect, test } from '../rig/test.ts';
import { chromiumDriver, launchPlainChromium } from './chromium-driver.ts';
import { DifferentialSuite } from './suite.ts';

test("no page differs under Chrome's full delivery", async ({ rig }) => {
  test.setTimeout(400_000);
  const suite = await DifferentialSuite.serve(rig);
  const host = await rig.startHost();
  const [[holder, reader], plain] = await Promise.all([rig.swarmOf(2, host), launchPlainChromium(rig)]);

  await suite.run({
    plain,
    holders: [chromiumDriver(holder)],
    reader: chromiumDriver(reader),
    staysInOneTab: true,
    // A sandboxed frame might be of the public web, which Chrome keeps from loopback.
    outcomeOf: (_, path, usual) => (path === 'sandboxed.png' ? 'cross-origin' : usual),
    async french() {
      const [member, plain] = await Promise.all([rig.launch({ locale: 'fr' }), launchPlainChromium(rig, 'fr')]);
      await member.configure({ consent: true, invite: host.ready.invite, sites: [suite.site.url, suite.other.url] });
      await member.waitForPeers(2);
      return { plain, reader: chromiumDriver(member) };
    },
  });

  // `<use>` asks for an image, yet puts the file's elements into the page.
  const sprites = suite.site.log.filter(({ path }) => path.endsWith('/sprite.svg'));
  expect(sprites.filter(({ byWitness }) => byWitness)).toHaveLength(Math.min(1, sprites.length));
});
