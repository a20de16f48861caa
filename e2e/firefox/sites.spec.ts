import { firefoxDriver, plainFirefoxDriver } from '../rig/firefox-driver.ts';
import { FirefoxMember, launchPlainFirefox } from '../rig/firefox-member.ts';
import { test } from '../rig/test.ts';
import { SiteSuite } from '../sites/suite.ts';

test('four real sites work in Firefox, and cost the origin a tenth at most', { tag: '@long' }, async ({ rig }) => {
  const suite = await SiteSuite.serve(rig);
  const host = await rig.startHost();
  const joining = [1, 2, 3].map(() => FirefoxMember.joined(rig, host, [suite.origin]));
  const [plain, ...members] = await Promise.all([launchPlainFirefox(rig), ...joining]);
  await Promise.all(members.map((member) => member.waitForPeers(2)));
  const [reader, ...holders] = members.map(firefoxDriver);
  await suite.run({ plain: plainFirefoxDriver(plain), holders, reader, minimumSaving: 0.9 });
});
