import browser from 'webextension-polyfill';
import type { PageToBackground } from './messages.ts';

export function askBackground<Type extends keyof PageToBackground>(
  type: Type,
  ask: PageToBackground[Type]['ask'],
): Promise<PageToBackground[Type]['answer']> {
  return browser.runtime.sendMessage({ type, ask });
}
