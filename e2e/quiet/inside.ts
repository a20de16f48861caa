/** What the tests of quiet delivery and page lists need to see of a member. */
import { expect, type Page } from '@playwright/test';
import { HINT_SUFFIX } from '../../engine/cache/errands.ts';
import { OFTEN } from '../rig/browser-member.ts';
import type { ChromiumMember } from '../rig/chromium-member.ts';
import { MEMBER_LINE } from '../rig/member-line.ts';

export async function waitUntilStored(member: ChromiumMember, urls: readonly string[]): Promise<void> {
  const lacking = async (): Promise<string[]> => {
    const stored = await member.storedUrls();
    return urls.filter((url) => !stored.includes(url));
  };
  await expect.poll(lacking, OFTEN).toEqual([]);
}

export function listUrlOf(pageUrl: string): string {
  return pageUrl + HINT_SUFFIX;
}

/** The URLs that are redirected now, in any tab. */
export function redirectedUrls(member: ChromiumMember): Promise<string[]> {
  return member.evaluate(async () =>
    (await chrome.declarativeNetRequest.getSessionRules())
      .filter(({ action }) => action.redirect?.url?.startsWith('data:'))
      .map(({ condition }) => condition.urlFilter?.slice(1, -1) ?? ''),
  );
}

export async function waitForRedirects(member: ChromiumMember, count: number, prefix = ''): Promise<void> {
  await expect
    .poll(async () => (await redirectedUrls(member)).filter((url) => url.startsWith(prefix)).length, OFTEN)
    .toBe(count);
}

/** This is all that it takes to be a liar. */
export async function callMember(member: ChromiumMember, method: string, ...args: unknown[]): Promise<unknown> {
  await (await member.desk()).evaluate(`${MEMBER_LINE} undefined`);
  return member.evaluate(
    (all) => (Reflect.get(self, 'call') as (...all: unknown[]) => unknown)(...all),
    [method, ...args],
  );
}

export function widthsOf(page: Page): Promise<number[]> {
  return page.evaluate(() => [...document.images].map((image) => image.naturalWidth));
}
