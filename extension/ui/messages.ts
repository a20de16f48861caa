import browser from 'webextension-polyfill';
import type { MessageKey } from './message-keys.ts';

export function message(key: MessageKey, ...substitutions: string[]): string {
  return browser.i18n.getMessage(key, substitutions);
}

export function pluralMessage(stem: 'peers' | 'swarmPeers', count: number): string {
  return message(`${stem}_${count === 1 ? 'one' : 'other'}`, String(count));
}

/** Fills every element that names its text in `data-message`. */
export function translatePage(): void {
  for (const element of document.querySelectorAll<HTMLElement>('[data-message]')) {
    element.textContent = message(element.dataset.message as MessageKey);
  }
}
