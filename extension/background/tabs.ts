import { LRUCache } from 'lru-cache';
import browser, { type WebNavigation, type WebRequest } from 'webextension-polyfill';
import {
  type CacheRequest,
  Emitter,
  type HeaderMap,
  type MaxStale,
  originOf,
  type OriginResponse,
  withoutFragment,
} from '../../engine/index.ts';
import type { DocumentFacts } from '../content/protocol.ts';
import { WEB } from '../shared/site-access.ts';
import { headerMapOf } from './headers.ts';
import type { Place } from './in-tab.ts';
import { bringsErrorPage } from './network-errors.ts';
import { isOrdinaryJar, type Sharing } from './sharing.ts';
import { EXTRA_HEADERS, requestOf, responseOf } from './web-request.ts';

/** Enough for the pages that the back button can bring back to life. */
const MAX_PAST_PAGES = 64;
const PAGES: WebRequest.RequestFilter = { urls: WEB, types: ['main_frame'] };

/** One load of a top-level document, from the start of its navigation until the tab leaves it. */
export class Page {
  /** Only on a shared site, since it has cookies in it. */
  request: CacheRequest | undefined;
  requestedAt: number | undefined;
  /** Absent where none was seen: a service worker made the page, or it is older than the extension's background. */
  response: (OriginResponse & { readonly fromCache: boolean }) | undefined;
  /** Why its navigation ended without a commit. */
  error: string | undefined;
  /** Set if the browser shows an error page in its place. */
  shownError: string | undefined;
  /** Its origin has left the request unanswered for long. */
  hasHung = false;
  /** Why Potluck may not have seen it load. */
  missed: 'paused' | 'history' | undefined;
  /** From the commit on. Not every browser gives an id. */
  documentId: string | undefined;
  committedAt = -Infinity;
  hasLoaded = false;
  transition = '';
  /** A hard reload sends every request to the origin until the page has loaded. */
  isHardReloading = false;
  /** Undefined until the document's content script has spoken. */
  facts: DocumentFacts | undefined;
  /** Set for a page that is loaded again because its origin is known to be down. */
  maxStale: MaxStale | undefined;
  /** Until such a page has loaded, if its origin hangs and so is not worth asking. */
  skipsOrigin = false;
  readonly leaving = new AbortController();
  /** Resolves at the commit, or with undefined if there is none. */
  readonly place: Promise<Place | undefined>;
  noteCommit = (): void => undefined;

  constructor(
    readonly tabId: number,
    readonly url: string,
  ) {
    this.place = new Promise((resolve) => {
      this.noteCommit = () => resolve({ tabId, documentId: this.documentId });
      this.leaving.signal.addEventListener('abort', () => resolve(undefined));
    });
  }
}

interface Tab {
  shown: Page;
  coming?: Page;
  /** The page whose error is on the screen, where the browser commits none. */
  broken?: Page;
  reloading?: Pick<Page, 'url' | 'maxStale' | 'skipsOrigin'>;
}

export interface Frame {
  readonly tabId: number;
  readonly frameId: number;
  readonly url: string;
}

type Timed = Pick<Frame, 'tabId' | 'url'> & { readonly timeStamp: number };

/** A tab passes through the gate, or through an empty page as it changes process, and is still on its way. */
function isOnTheWay(url: string): boolean {
  return url === 'about:blank' || url.startsWith(browser.runtime.getURL(''));
}

/** What each tab shows and is loading, for every delivery and observer. It hears of each event before they do. */
export class Tabs {
  /** More than once for a page: which of the browser's events comes first depends on how the tab was opened. */
  readonly navigating = new Emitter<[Page]>();
  readonly sent = new Emitter<[Page, HeaderMap]>();
  readonly responded = new Emitter<[Page]>();
  readonly committed = new Emitter<[Page]>();
  readonly loaded = new Emitter<[Page]>();
  /** Chrome commits nothing for its error page, nor does a navigation that turns into a download. */
  readonly failed = new Emitter<[tabId: number]>();
  /** The browser shows its error page for that one. */
  readonly broke = new Emitter<[Page]>();
  /** The back button has brought a document back to life. It fires ahead of `committed`. */
  readonly restored = new Emitter<[page: Page, earlier: Page]>();
  /** A page has changed its address through the History API. */
  readonly moved = new Emitter<[Page, url: string]>();
  readonly frameNavigating = new Emitter<[Frame]>();
  readonly frameCommitted = new Emitter<[Frame]>();
  readonly closed = new Emitter<[tabId: number]>();
  private readonly tabs = new Map<number, Tab>();
  private readonly past = new LRUCache<string, Page>({ max: MAX_PAST_PAGES });
  private sharing: Sharing | undefined;

  constructor() {
    const { webNavigation, webRequest } = browser;
    const onTop =
      <Details extends Frame>(listener: (details: Details) => void, others?: Emitter<[Frame]>) =>
      (details: Details): undefined => {
        if (details.tabId < 0) return;
        if (details.frameId === 0) listener({ ...details, url: withoutFragment(details.url) });
        else others?.emit(details);
      };
    webNavigation.onBeforeNavigate.addListener(onTop((details) => this.start(details), this.frameNavigating));
    // Only webRequest reports redirects.
    webRequest.onBeforeRequest.addListener(
      onTop((details) => this.start(details, true), this.frameNavigating),
      PAGES,
    );
    webRequest.onSendHeaders.addListener(
      onTop((details) => this.send(details)),
      PAGES,
      ['requestHeaders', ...EXTRA_HEADERS],
    );
    webRequest.onResponseStarted.addListener(
      onTop((details) => this.respond(details)),
      PAGES,
      ['responseHeaders', ...EXTRA_HEADERS],
    );
    webNavigation.onCommitted.addListener(onTop((details) => this.commit(details), this.frameCommitted));
    webNavigation.onCompleted.addListener(onTop(({ tabId }) => this.complete(this.shownIn(tabId))));
    webNavigation.onErrorOccurred.addListener(onTop((details) => this.fail(details)));
    // Firefox names the cause only here.
    webRequest.onErrorOccurred.addListener(
      onTop((details) => void (details.error.startsWith('net::') || this.noteError(details))),
      PAGES,
    );
    webNavigation.onHistoryStateUpdated.addListener(
      onTop(({ tabId, url }) => this.moved.emit(this.shownIn(tabId), url)),
    );
    browser.tabs.onRemoved.addListener((tabId) => this.close(tabId));
  }

  /** Takes in the pages that were there before the background started. */
  async follow(sharing: Sharing): Promise<void> {
    this.sharing = sharing;
    for (const { id: tabId, url } of await browser.tabs.query({})) {
      if (tabId === undefined || this.tabOf(tabId).shown.url) continue;
      // Without the `tabs` permission, a page that is not on the web has no URL.
      const found = url ?? (await browser.webNavigation.getFrame({ tabId, frameId: 0 }).catch(() => null))?.url;
      const tab = this.tabs.get(tabId);
      if (found && tab?.shown.url === '') tab.shown = new Page(tabId, withoutFragment(found));
    }
  }

  /** Its URL is empty until the tab has shown something. */
  shownIn(tabId: number): Page {
    return this.tabs.get(tabId)?.shown ?? new Page(tabId, '');
  }

  /** The page that the tab is on its way to, or that it last failed to reach. */
  comingIn(tabId: number): Page | undefined {
    return this.tabs.get(tabId)?.coming;
  }

  /** The page that the user sees, or whose error they see. */
  seenIn(tabId: number): Page {
    return this.tabs.get(tabId)?.broken ?? this.shownIn(tabId);
  }

  /** The page that makes a request from that origin. A page's first requests can be reported ahead of its commit. */
  pageOn(tabId: number, origin: string | undefined): Page {
    const coming = this.comingIn(tabId);
    const isRunning = coming?.response && coming.error === undefined && originOf(coming.url) === origin;
    return isRunning ? coming : this.shownIn(tabId);
  }

  /** The page whose document is asked for at that address. */
  pageAt(tabId: number, address: string): Page {
    const [tab, url] = [this.tabOf(tabId), withoutFragment(address)];
    return tab.coming?.url === url ? tab.coming : this.begin(tab, new Page(tabId, url));
  }

  /** Lets copies that old stand in for a failing origin, for this one load of the page at `url`. */
  async reload(tabId: number, url: string, maxStale: MaxStale): Promise<void> {
    this.tabOf(tabId).reloading = { url: withoutFragment(url), maxStale, skipsOrigin: false };
    await browser.tabs.reload(tabId);
  }

  /** Gives up waiting for that page, and goes by way of `shortcut` to its copy. */
  async abandon({ tabId, url }: Page, shortcut: string): Promise<void> {
    this.tabOf(tabId).reloading = { url, maxStale: 'any-age', skipsOrigin: true };
    await browser.tabs.update(tabId, { url: shortcut });
  }

  private tabOf(tabId: number): Tab {
    const tab = this.tabs.get(tabId) ?? { shown: new Page(tabId, '') };
    this.tabs.set(tabId, tab);
    return tab;
  }

  private begin(tab: Tab, page: Page): Page {
    tab.coming?.leaving.abort();
    return (tab.coming = page);
  }

  /** Firefox sends news of requests in batches, which can arrive after the commit that they led to. */
  private committedSince({ tabId, url, timeStamp }: Timed): Page | undefined {
    const shown = this.shownIn(tabId);
    return shown.url === url && timeStamp <= shown.committedAt ? shown : undefined;
  }

  private start(details: Timed, isRequest = false): void {
    const { tabId, url } = details;
    if (isOnTheWay(url) || (isRequest && this.committedSince(details))) return;
    const tab = this.tabOf(tabId);
    const known = this.pageAt(tabId, url);
    const isAnew = known.error !== undefined || (isRequest && known.requestedAt !== undefined);
    const page = isAnew ? this.begin(tab, new Page(tabId, url)) : known;
    if (isRequest && tab.reloading?.url === url) Object.assign(page, tab.reloading);
    if (isRequest) tab.reloading = undefined;
    this.navigating.emit(page);
  }

  private send(details: WebRequest.OnSendHeadersDetailsType): void {
    const page = this.committedSince(details) ?? this.pageAt(details.tabId, details.url);
    page.requestedAt = Date.now();
    page.request = this.sharing && isOrdinaryJar(details) ? requestOf(details, page.url, this.sharing) : undefined;
    this.sent.emit(page, headerMapOf(details.requestHeaders));
  }

  private respond(details: WebRequest.OnResponseStartedDetailsType): void {
    const page = this.committedSince(details) ?? this.comingIn(details.tabId);
    if (page?.url !== details.url) return;
    page.response = {
      ...responseOf(details, page.requestedAt ?? Date.now(), page.request !== undefined),
      fromCache: details.fromCache,
    };
    this.responded.emit(page);
  }

  private commit(details: WebNavigation.OnCommittedDetailsType & { documentId?: string }): void {
    const { tabId, url, documentId, transitionType, transitionQualifiers } = details;
    const tab = this.tabOf(tabId);
    const page = isOnTheWay(url) ? new Page(tabId, url) : this.pageAt(tabId, url);
    if (page === tab.coming) tab.coming = undefined;
    const isFromHistory = transitionQualifiers.includes('forward_back');
    const key = documentId ?? `${tabId} ${url}`;
    const earlier = documentId !== undefined || (isFromHistory && !page.requestedAt) ? this.past.get(key) : undefined;
    const restored = documentId === undefined ? undefined : earlier;
    if (this.sharing?.settings.paused) page.missed = 'paused';
    else if (isFromHistory && this.sharing?.sharedSiteOf(url)) page.missed = 'history';
    Object.assign(page, { documentId, committedAt: details.timeStamp, transition: transitionType, error: undefined });
    // No event tells a hard reload from a soft one, but only a soft one can be answered with a 304.
    page.isHardReloading = transitionType === 'reload' && !isFromHistory && page.response?.fromCache === false;
    if (restored) Object.assign(page, { response: restored.response, facts: restored.facts });
    // Whether or not it has a response yet, which Firefox may report after the commit.
    if (!isOnTheWay(url)) this.past.set(key, page);
    tab.shown.leaving.abort();
    tab.shown = page;
    tab.broken = undefined;
    page.noteCommit();
    if (earlier) this.restored.emit(page, earlier);
    this.committed.emit(page);
  }

  private complete(page: Page): void {
    page.isHardReloading = page.skipsOrigin = false;
    page.hasLoaded = true;
    this.loaded.emit(page);
  }

  private fail({ tabId, url, error = '' }: Frame & { error?: string }): void {
    const page = this.comingIn(tabId);
    if (page?.url === url) page.error = error;
    if (error.startsWith('net::')) this.noteError({ tabId, url, error });
    this.failed.emit(tabId);
  }

  private noteError({ tabId, url, error }: { tabId: number; url: string; error: string }): void {
    const tab = this.tabOf(tabId);
    // Firefox may have committed its error page already. A document that breaks off midway stays on the screen.
    const page = tab.coming ?? (tab.shown.response ? undefined : tab.shown);
    if (page?.url !== url || !bringsErrorPage(error)) return;
    page.shownError = error;
    tab.broken = page;
    this.broke.emit(page);
  }

  private close(tabId: number): void {
    const { shown, coming } = this.tabOf(tabId);
    for (const page of [shown, coming]) page?.leaving.abort();
    this.closed.emit(tabId);
    this.tabs.delete(tabId);
  }
}
