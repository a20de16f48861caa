/** What the tests of quiet delivery and page lists need to see of a member. */
import { expect, type Page } from '@playwright/test';
import { HINT_SUFFIX } from '../../engine/cache/errands.ts';
import { OFTEN } from '../rig/browser-member.ts';
import type { ChromiumMember } from '../rig/chromium-member.ts';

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

/** Calls the member in the offscreen document as the worker does, which is all that it takes to be a liar. */
export function callMember(member: ChromiumMember, method: string, ...args: unknown[]): Promise<unknown> {
  return member.evaluate(
    ([name, values]) =>
      new Promise((resolve) => {
        const line = new BroadcastChannel('member');
        const id = crypto.randomUUID();
        line.onmessage = ({ data }: MessageEvent<{ id: string; value: unknown }>) => {
          if (data.id !== id) return;
          line.close();
          resolve(data.value);
        };
        line.postMessage({
          id,
          type: 'APPLY',
          path: [name],
          argumentList: values.map((value) => ({ type: 'RAW', value })),
        });
      }),
    [method, args] as const,
  );
}

export function widthsOf(page: Page): Promise<number[]> {
  return page.evaluate(() => [...document.images].map((image) => image.naturalWidth));
}
