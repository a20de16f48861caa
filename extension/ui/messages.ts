import browser from 'webextension-polyfill';
import type { MessageKey } from './message-keys.ts';

export function message(key: MessageKey, ...substitutions: string[]): string {
  return browser.i18n.getMessage(key, substitutions);
}

export function pluralMessage(stem: 'peers' | 'swarmPeers' | 'files' | 'sitesAdded', count: number): string {
  return message(`${stem}_${count === 1 ? 'one' : 'other'}`, count.toLocaleString());
}

/** Fills every element that names its text in `data-message`, or its tooltip and accessible name in `data-label`. */
export function translatePage(): void {
  for (const element of document.querySelectorAll<HTMLElement>('[data-message]')) {
    element.textContent = message(element.dataset.message as MessageKey);
  }
  for (const element of document.querySelectorAll<HTMLElement>('[data-label]')) {
    element.title = element.ariaLabel = message(element.dataset.label as MessageKey);
  }
}
