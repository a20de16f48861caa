import browser from 'webextension-polyfill';
import { originOf } from '../../engine/policy/addresses.ts';

const KEY_PREFIX = 'challenged ';

/**
 * The origins that have asked for a password. Until it restarts, the browser may answer for the user, and it adds
 * `Authorization` later than an extension can see.
 */
export class Challenges {
  private readonly origins = new Set<string>();
  private isRecalled = false;

  constructor() {
    const { webRequest, storage } = browser;
    webRequest.onAuthRequired.addListener(
      ({ isProxy, url }) => {
        if (isProxy) return;
        this.origins.add(originOf(url));
        void storage.session.set({ [KEY_PREFIX + originOf(url)]: true });
      },
      { urls: ['http://*/*', 'https://*/*'] },
    );
    void storage.session.get().then((stored) => {
      for (const key of Object.keys(stored))
        if (key.startsWith(KEY_PREFIX)) this.origins.add(key.slice(KEY_PREFIX.length));
      this.isRecalled = true;
    });
  }

  cover(url: string): boolean {
    return !this.isRecalled || this.origins.has(originOf(url));
  }
}
