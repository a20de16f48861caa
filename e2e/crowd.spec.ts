import { addScriptPage, ranScripts } from './rig/script-page.ts';
import { expect, test } from './rig/test.ts';

const SIZES = [...Array(12).fill(20_000), 200_000, 400_000, 800_000];

for (const [flags, limit, tag] of [
  [[], 2.2, []],
  [['--trust-members'], 1.2, ['@long']],
]) {
  test(
    `five browsers open a cold page at once, and the origin sends at most ${limit} copies`,
    { tag },
    async ({ rig }) => {
      const origin = await rig.startOrigin();
      const scripts = addScriptPage(origin, 'cold', SIZES);
      const members = await rig.swarmOf(5, await rig.startHost(...flags));
      const pages = await Promise.all(members.map((member) => member.open(`${origin.url}/blank.html`)));

      await Promise.all(pages.map((page) => page.goto(scripts.url)));

      for (const page of pages) expect(await ranScripts(page)).toEqual(scripts.paths);
      const served = origin.log.filter(({ path }) => scripts.paths.includes(path));
      const copies =
        served.reduce((sum, { bodyBytes }) => sum + bodyBytes, 0) / SIZES.reduce((sum, size) => sum + size);
      const reasons = await Promise.all(
        members.map(async (member, index) => (await member.reportOf(pages[index])).reasons),
      );
      console.log(`The origin sent ${copies.toFixed(2)} copies.`);
      expect(copies, JSON.stringify(reasons)).toBeLessThanOrEqual(limit);
    },
  );
}
