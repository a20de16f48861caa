/**
 * Just after it starts, Chrome can take seconds to answer for managed storage. Until it does, a copy of the policy
 * last seen stands in. The copy is in `storage.local`, so correcting it tells every watcher.
 */
import browser from 'webextension-polyfill';
import { LAST_POLICY_KEY, POLICY_WAIT_MS } from './constants.ts';
import { type Settings, validSettings } from './schema.ts';

let current: Partial<Settings> | undefined;
let firstWait: Promise<void> | undefined;

async function lastSeen(): Promise<Partial<Settings>> {
  return validSettings((await browser.storage.local.get(LAST_POLICY_KEY))[LAST_POLICY_KEY]);
}

export async function refreshPolicy(): Promise<void> {
  // Firefox rejects when no policy is set.
  const policy = validSettings(await browser.storage.managed.get().catch(() => ({})));
  current = policy;
  if (JSON.stringify(policy) !== JSON.stringify(await lastSeen())) {
    await browser.storage.local.set({ [LAST_POLICY_KEY]: policy });
  }
}

export async function readPolicy(): Promise<Partial<Settings>> {
  firstWait ??= new Promise((resolve) => {
    setTimeout(resolve, POLICY_WAIT_MS);
    refreshPolicy().catch(console.error).finally(resolve);
  });
  await firstWait;
  return current ?? lastSeen();
}
