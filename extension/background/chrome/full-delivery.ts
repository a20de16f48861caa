import { Emitter } from '../../../engine/emitter.ts';
import type { Delivery, DeliveryContext } from '../delivery.ts';
import { headerMapOf } from '../headers.ts';
import type { Sharing } from '../sharing.ts';
import { AttachedTab, learnLanguage } from './attached-tab.ts';
import { FetchDomain, type Paused } from './fetch-domain.ts';
import { Gate } from './gate.ts';

const DISMISSED_KEY = 'debuggingBarDismissed';

/** Answers requests through the debugger, which it keeps attached to just the tabs that show, or are loading, a shared site. */
export class FullDelivery implements Delivery {
  /** Fires when `isOn` or `standsAsideFor` may have changed other than by the settings. */
  readonly changed = new Emitter();
  /** Tabs in which Chrome refused the debugger on a shared site, as it does under some policies. */
  private readonly refused = new Set<number>();
  private readonly attached = new Map<number, AttachedTab>();
  private readonly pageUrls = new Map<number, string>();
  private readonly gate = new Gate();
  private sharing: Sharing | undefined;
  private dismissed = false;
  private started: Promise<void> | undefined;

  constructor(private readonly context: DeliveryContext) {
    const { webRequest, webNavigation, tabs } = chrome;
    const pages: chrome.webRequest.RequestFilter = { urls: ['http://*/*', 'https://*/*'], types: ['main_frame'] };
    // Whichever comes first: which one does depends on how the tab was opened. Only webRequest reports redirects.
    tabs.onCreated.addListener(({ id, pendingUrl }) => void (id !== undefined && this.prepare(id, pendingUrl)));
    webNavigation.onBeforeNavigate.addListener(
      ({ tabId, frameId, url }) => void (frameId === 0 && this.prepare(tabId, url)),
    );
    webRequest.onBeforeRequest.addListener(
      ({ tabId, url, frameId }) => void (frameId === 0 && this.prepare(tabId, url)),
      pages,
    );
    webRequest.onSendHeaders.addListener(
      ({ requestHeaders, type }) => learnLanguage(headerMapOf(requestHeaders), type),
      pages,
      ['requestHeaders', 'extraHeaders'],
    );
    webNavigation.onCommitted.addListener(({ tabId, frameId, url, transitionType }) => {
      if (frameId !== 0) return;
      this.gate.note(tabId, url, transitionType);
      this.show(tabId, url);
    });
    // A navigation that fails, or turns into a download, leaves the tab where it was.
    webNavigation.onErrorOccurred.addListener(({ tabId, frameId }) => void (frameId === 0 && this.recheck(tabId)));
    tabs.onRemoved.addListener((tabId) => {
      this.pageUrls.delete(tabId);
      this.refused.delete(tabId);
      this.gate.note(tabId, undefined);
    });

    chrome.debugger.onEvent.addListener((source, method, parameters) => {
      if (method === 'Fetch.requestPaused') this.handle(source, parameters as unknown as Paused);
    });
    chrome.debugger.onDetach.addListener(({ tabId }, reason) => {
      if (tabId !== undefined) this.drop(tabId);
      if (reason === 'canceled_by_user') void this.dismiss();
    });
  }

  async follow(sharing: Sharing): Promise<void> {
    await (this.started ??= this.start());
    this.sharing = sharing;
    for (const tab of await chrome.tabs.query({})) {
      if (tab.id === undefined) continue;
      // Without the `tabs` permission, a page that is not on the web has no URL.
      const found = this.pageUrls.get(tab.id) ?? tab.url ?? (await this.committedUrl(tab.id));
      if (!this.pageUrls.has(tab.id)) this.gate.note(tab.id, found);
      this.show(tab.id, this.pageUrls.get(tab.id) ?? found, tab.pendingUrl);
    }
    await this.gate.follow(this.isOn ? sharing.sites : []);
  }

  async prepare(tabId: number, url: string | undefined): Promise<void> {
    if (tabId < 0 || !this.wants(url)) return;
    const tab = this.attached.get(tabId) ?? new AttachedTab(this.context, tabId);
    this.attached.set(tabId, tab);
    try {
      await tab.ready;
      if (this.refused.delete(tabId)) this.changed.emit();
    } catch {
      if (this.attached.get(tabId) !== tab) return;
      this.detach(tabId);
      // Until the page commits, the refusal may be for the page that it replaces, and the commit tries again.
      if (!this.wants(this.pageUrls.get(tabId)) || this.refused.has(tabId)) return;
      this.refused.add(tabId);
      this.changed.emit();
    }
  }

  /** Whether the debugger is attached to that tab, or is about to be. */
  isActiveIn(tabId: number): boolean {
    return this.attached.has(tabId);
  }

  /** Whether another delivery should see to that tab. */
  standsAsideFor(tabId: number): boolean {
    return !this.isOn || this.refused.has(tabId);
  }

  /** False when the settings choose another delivery, or the user has dismissed the debugging bar. Valid once `follow` has resolved. */
  get isOn(): boolean {
    return this.sharing?.settings.delivery === 'full' && !this.dismissed;
  }

  private wants(url: string | undefined): boolean {
    return this.isOn && this.sharing?.sharedSiteOf(url) !== undefined;
  }

  /** Attachments outlive a stopped worker, and so would the requests that it left paused. Detaching frees them. */
  private async start(): Promise<void> {
    this.dismissed = (await chrome.storage.session.get(DISMISSED_KEY))[DISMISSED_KEY] === true;
    const leftOver = (await chrome.debugger.getTargets()).filter((target) => target.attached && target.tabId);
    await Promise.allSettled(leftOver.map(({ tabId }) => chrome.debugger.detach({ tabId })));
  }

  private show(tabId: number, url: string, pendingUrl?: string): void {
    this.pageUrls.set(tabId, url);
    if (this.wants(url)) void this.prepare(tabId, url);
    else if (!this.wants(pendingUrl) && !Gate.isAt(url)) this.detach(tabId);
  }

  private async recheck(tabId: number): Promise<void> {
    const tab = this.attached.has(tabId) ? await chrome.tabs.get(tabId).catch(() => undefined) : undefined;
    if (tab && !this.wants(this.pageUrls.get(tabId)) && !this.wants(tab.pendingUrl)) this.detach(tabId);
  }

  private async committedUrl(tabId: number): Promise<string> {
    return (await chrome.webNavigation.getFrame({ tabId, frameId: 0 }).catch(() => null))?.url ?? '';
  }

  private handle(source: chrome.debugger.DebuggerSession, paused: Paused): void {
    const tabId = source.tabId ?? -1;
    const tab = this.attached.get(tabId);
    if (tab && this.sharing) tab.handle(paused, this.sharing, this.pageUrls.get(tabId));
    else void new FetchDomain(source).resume(paused.requestId);
  }

  private detach(tabId: number): void {
    if (this.drop(tabId)) chrome.debugger.detach({ tabId }).catch(() => undefined);
  }

  private drop(tabId: number): boolean {
    this.attached.get(tabId)?.close();
    return this.attached.delete(tabId);
  }

  /** The user closed the debugging bar. It stays away until the browser restarts. */
  private async dismiss(): Promise<void> {
    this.dismissed = true;
    this.changed.emit();
    await Promise.all([chrome.storage.session.set({ [DISMISSED_KEY]: true }), this.gate.follow([])]);
  }
}
