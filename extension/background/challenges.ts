import browser from 'webextension-polyfill';
import { originOf } from '../../engine/policy/addresses.ts';

const KEY_PREFIX = 'challenged ';

/** Not in session storage, which an update of the extension empties while the browser still has the password. */
async function storedKeys(): Promise<string[]> {
  return Object.keys(await browser.storage.local.get()).filter((key) => key.startsWith(KEY_PREFIX));
}

/**
 * The origins that have asked for a password. Until it restarts, the browser may answer for the user, and it adds
 * `Authorization` later than an extension can see.
 */
export class Challenges {
  private readonly origins = new Set<string>();
  private isRecalled = false;

  constructor() {
    const { webRequest, runtime, storage } = browser;
    // A restored tab may be challenged before the start-up is reported.
    const asked = new Set<string>();
    webRequest.onAuthRequired.addListener(
      ({ isProxy, url }) => {
        if (isProxy) return;
        this.origins.add(originOf(url));
        asked.add(KEY_PREFIX + originOf(url));
        void storage.local.set({ [KEY_PREFIX + originOf(url)]: true });
      },
      { urls: ['http://*/*', 'https://*/*'] },
    );
    const earlier = storedKeys();
    void earlier.then((keys) => {
      for (const key of keys) this.origins.add(key.slice(KEY_PREFIX.length));
      this.isRecalled = true;
    });
    runtime.onStartup.addListener(() => {
      void earlier.then((keys) => {
        const outdated = keys.filter((key) => !asked.has(key));
        for (const key of outdated) this.origins.delete(key.slice(KEY_PREFIX.length));
        return storage.local.remove(outdated);
      });
    });
  }

  cover(url: string): boolean {
    return !this.isRecalled || this.origins.has(originOf(url));
  }
}
