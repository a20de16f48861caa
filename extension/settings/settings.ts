import browser from 'webextension-polyfill';
import { LAST_POLICY_KEY, SETTINGS_KEY } from './constants.ts';
import { readPolicy, refreshPolicy } from './policy.ts';
import { asObject, resolveSettings, type Settings } from './schema.ts';

export type { Settings };

async function readStored(): Promise<Record<string, unknown>> {
  return asObject((await browser.storage.local.get(SETTINGS_KEY))[SETTINGS_KEY]);
}

export async function readSettings(): Promise<Settings> {
  const policy = await readPolicy();
  return resolveSettings(await readStored(), policy);
}

/** Calls `listener` after each change, local or managed, in order. It registers at once, as a service worker must. */
export function watchSettings(listener: (settings: Settings) => void): void {
  let told = Promise.resolve();
  browser.storage.onChanged.addListener((changes, area) => {
    const ours = area === 'managed' || (area === 'local' && (SETTINGS_KEY in changes || LAST_POLICY_KEY in changes));
    if (!ours) return;
    told = told
      .then(async () => {
        if (area === 'managed') await refreshPolicy();
        listener(await readSettings());
      })
      .catch(console.error);
  });
}

/** The keys that managed policy sets. */
export async function lockedKeys(): Promise<ReadonlySet<keyof Settings>> {
  return new Set(Object.keys(await readPolicy()) as (keyof Settings)[]);
}

/** Keeps every other key, known or not. The lock stops two pages from undoing each other's change. */
export async function updateSettings(patch: Partial<Settings>): Promise<void> {
  await navigator.locks.request(SETTINGS_KEY, async () => {
    await browser.storage.local.set({ [SETTINGS_KEY]: { ...(await readStored()), ...patch } });
  });
}
