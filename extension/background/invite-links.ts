import browser from 'webextension-polyfill';
import { InputError } from '../../platform/input-error.ts';
import { JOIN_PATH, parseInvite } from '../../platform/invite-link.ts';

const WELCOME_PATH = 'extension/options/welcome.html';

function isInvite(url: string): boolean {
  try {
    parseInvite(url);
    return true;
  } catch (error) {
    // Other sites have pages at /join too, so only a link that is an invite to the last character is taken over.
    if (error instanceof InputError) return false;
    throw error;
  }
}

async function offer(tabId: number | undefined, invite: string): Promise<void> {
  await browser.tabs.update(tabId, { url: `${browser.runtime.getURL(WELCOME_PATH)}#${encodeURIComponent(invite)}` });
}

/** A tab that opens an invite link is shown the first-run page. Joining still takes a click there. */
export function offerInviteLinks(): void {
  browser.webNavigation.onCommitted.addListener(
    ({ tabId, frameId, url }) => void (frameId === 0 && isInvite(url) && offer(tabId, url).catch(console.warn)),
    { url: [{ pathSuffix: JOIN_PATH }] },
  );
}

/** People open the invite first and install afterwards, so it is probably waiting in a tab. */
export async function showWelcome(): Promise<void> {
  const waiting = (await browser.tabs.query({})).find(({ url = '' }) => isInvite(url));
  if (!waiting?.url) return void (await browser.tabs.create({ url: browser.runtime.getURL(WELCOME_PATH) }));
  await offer(waiting.id, waiting.url);
  await browser.tabs.update(waiting.id, { active: true });
}
