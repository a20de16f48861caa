import browser from 'webextension-polyfill';
import type { MessageKey } from './message-keys.ts';

export function message(key: MessageKey, ...substitutions: string[]): string {
  return browser.i18n.getMessage(key, substitutions);
}

export function pluralMessage(stem: 'peers' | 'swarmPeers' | 'files' | 'sitesAdded', count: number): string {
  return message(`${stem}_${count === 1 ? 'one' : 'other'}`, count.toLocaleString());
}

function translate(attribute: string, apply: (element: HTMLElement, text: string) => void): void {
  for (const element of document.querySelectorAll<HTMLElement>(`[${attribute}]`)) {
    apply(element, message(element.getAttribute(attribute) as MessageKey));
  }
}

/** Fills in each element's text, its name where it has no text, and its tooltip. */
export function translatePage(): void {
  translate('data-message', (element, text) => (element.textContent = text));
  translate('data-label', (element, text) => (element.title = element.ariaLabel = text));
  translate('data-hint', (element, text) => (element.title = text));
}
