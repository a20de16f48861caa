import { chromiumDriver, launchPlainChromium } from '../differential/chromium-driver.ts';
import { DifferentialSuite } from '../differential/suite.ts';
import { expect, test } from '../rig/test.ts';
import { listUrlOf, waitUntilStored } from './inside.ts';

/** What a top-level page asks for with an ordinary `fetch` or XHR. All else that is not redirected must reach the origin. */
const ANSWERED = {
  'strict-csp': /a\.txt/,
  wasm: /./,
  compression: /\.txt/,
  charsets: /\.txt/,
  empty: /\.txt/,
  queries: /^v/,
  urls: /\.txt/,
  'twice-at-once': /./,
};
/** Whether a rule is in place in time is a race, and the page must not be able to tell how it ended. */
const MAY_BE_REDIRECTED = /^(?!other:).*(\.png|\.woff2|^picture$)/;
const NEVER_REDIRECTED = { 'strict-csp': 'unfaithful', coep: 'unfaithful', 'hard-reload': 'reload' };
/** The reader is to find a list for these, so that redirects are put to the test. */
const LISTED = /first-page|strict-csp|canvas|coep|styles|fonts|service-worker|vary-accept|many-objects|reload/;
/** These must reach the origin too, but their reason depends on the browser's cache, or on when the page hangs up. */
const ANY_REASON = /^(cache-modes|not-modified|untouched|back-and-forward|reload|svg)$/;
const ALIKE_IN_EVERY_DELIVERY = ['either', 'unseen', 'status', 'conditional', 'method', 'document'];

function outcomeOf(name, path, usual) {
  if (ALIKE_IN_EVERY_DELIVERY.includes(usual)) return usual;
  if (ANSWERED[name]?.test(path)) return 'peers';
  if (MAY_BE_REDIRECTED.test(path)) return NEVER_REDIRECTED[name] ?? 'either';
  if (ANY_REASON.test(name)) return 'unseen';
  return path.startsWith('other:') ? 'cross-origin' : 'unfaithful';
}

test("no page differs under Chrome's quiet delivery", async ({ rig }) => {
  test.setTimeout(400_000);
  const suite = await DifferentialSuite.serve(rig);
  const host = await rig.startHost();
  // The holder's full delivery keeps more than a quiet one could, and so leaves more to misuse.
  const [[holder, reader], plain] = await Promise.all([rig.swarmOf(2, host), launchPlainChromium(rig)]);
  await reader.configure({ delivery: 'quiet' });

  await suite.run({
    plain,
    outcomeOf,
    staysInOneTab: true,
    holders: [chromiumDriver(holder)],
    reader: chromiumDriver(reader),
    async afterWarming(tab) {
      const url = await tab.evaluate('location.origin + location.pathname');
      if (LISTED.test(url)) await waitUntilStored(holder, [listUrlOf(url)]);
    },
    async french() {
      const [member, plain] = await Promise.all([rig.launch({ locale: 'fr' }), launchPlainChromium(rig, 'fr')]);
      const sites = [suite.site.url, suite.other.url];
      await member.configure({ consent: true, invite: host.ready.invite, sites, delivery: 'quiet' });
      await member.waitForPeers(2);
      return { plain, reader: chromiumDriver(member) };
    },
  });

  // The holder and the plain browser each fetch an image once.
  const spared = suite.site.log.filter(({ path }) => path.endsWith('.png') && suite.site.timesSent(path) === 2);
  expect(spared.length, 'images that were redirected').toBeGreaterThan(0);
});
