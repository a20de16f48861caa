import browser from 'webextension-polyfill';
import type { Source } from '../../engine/cache/answer.ts';
import type { Reason } from '../../engine/reasons.ts';
import type { PageReport } from '../shared/messages.ts';

/** What is known of one page's requests. A request that ends after its page has gone counts toward nothing. */
export class PageTally implements PageReport {
  readonly bytes = { peers: 0, here: 0, origin: 0 };
  readonly reasons: Partial<Record<Reason, number>> = {};

  addBytes(source: Source | 'origin', bytes: number): void {
    this.bytes[source] += bytes;
  }

  addReason(reason: Reason): void {
    this.reasons[reason] = (this.reasons[reason] ?? 0) + 1;
  }
}

/** The tally of the page that each tab shows now. */
export class PageReports {
  private readonly byTab = new Map<number, PageTally>();

  constructor() {
    browser.webNavigation.onCommitted.addListener(
      ({ tabId, frameId }) => void (frameId === 0 && this.byTab.delete(tabId)),
    );
    browser.tabs.onRemoved.addListener((tabId) => void this.byTab.delete(tabId));
  }

  tallyOf(tabId: number): PageTally {
    const tally = this.byTab.get(tabId) ?? new PageTally();
    this.byTab.set(tabId, tally);
    return tally;
  }

  reportOf(tabId: number): PageReport | null {
    return this.byTab.get(tabId) ?? null;
  }
}
