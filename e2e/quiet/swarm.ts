import { expect } from '@playwright/test';
import type { ChromiumMember } from '../rig/chromium-member.ts';
import type { Origin } from '../rig/origin.ts';
import { Rig } from '../rig/rig.ts';
import { test as base } from '../rig/test.ts';

const LEAST_SAVINGS = 0.8;

export interface QuietSwarm {
  readonly site: Origin;
  /** On another site. */
  readonly other: Origin;
  /** On the same host as `site`, which is all that a redirect rule can tell of whoever asks. */
  readonly sibling: Origin;
  readonly first: ChromiumMember;
  readonly second: ChromiumMember;
  readonly reader: ChromiumMember;
}

/** Three members in quiet delivery. The tests share them, each with pages of its own, because browsers start slowly. */
export const test = base.extend<{ tidiness: undefined }, { swarm: QuietSwarm }>({
  swarm: [
    // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern.
    async ({}, use) => {
      const rig = await Rig.create();
      const [site, other, sibling] = [
        await rig.startOrigin(),
        await rig.startOrigin('127.0.0.1'),
        await rig.startOrigin(),
      ];
      const [first, second, reader] = await rig.swarmOf(3, await rig.startHost());
      if (first && second && reader) await use({ site, other, sibling, first, second, reader });
      await rig.close();
    },
    { scope: 'worker', timeout: 120_000 },
  ],
  tidiness: [
    async ({ swarm: { site, other, first, second, reader } }, use) => {
      const members = [first, second, reader];
      await Promise.all(members.map((member) => member.configure({ delivery: 'quiet', sites: [site.url, other.url] })));
      await use(undefined);
      for (const { context } of members) {
        for (const page of context.pages()) if (page.url().startsWith('https:')) await page.close();
        await context.clearCookies();
      }
    },
    { auto: true },
  ],
});

/** Prints the figure, and holds it to the target. */
export function expectSavings(name: string, sentBytes: number, sizeBytes: number): void {
  console.log(`${name}: the origin sent ${sentBytes} of ${sizeBytes} bytes`);
  expect(sentBytes).toBeLessThanOrEqual((1 - LEAST_SAVINGS) * sizeBytes);
}

export { expect };
