import type { CacheRequest, Destination, HeaderMap } from '../../../engine/policy/http.ts';
import type { DeliveryContext } from '../delivery.ts';
import { headerMapOf } from '../headers.ts';
import type { Sharing } from '../sharing.ts';
import { FetchDomain, type Paused } from './fetch-domain.ts';
import { Interception } from './interception.ts';
import { Traffic } from './traffic.ts';

const DESTINATIONS: Readonly<Record<string, Destination>> = {
  Document: 'document',
  Script: 'script',
  Stylesheet: 'style',
  Image: 'image',
  Font: 'font',
  Media: 'media',
  XHR: 'data',
  Fetch: 'data',
};

/** Chrome adds these after the pause. */
const UNSEEN_HEADERS = ['sec-fetch-dest', 'sec-fetch-mode', 'sec-fetch-site'];

/** Also added after the pause, but the same for every request of the profile unless a script sets it. */
let acceptLanguage: string | undefined;

function requestOf(site: string, { request, resourceType }: Paused, headers: HeaderMap): CacheRequest {
  const language = headers['accept-language'] ?? acceptLanguage;
  return {
    site,
    url: request.url,
    method: request.method,
    destination: DESTINATIONS[resourceType] ?? 'other',
    headers: language === undefined ? headers : { ...headers, 'accept-language': language },
    unseen: language === undefined ? [...UNSEEN_HEADERS, 'accept-language'] : UNSEEN_HEADERS,
  };
}

export function learnLanguage(sent: HeaderMap, type: string): void {
  if (type !== 'xmlhttprequest') acceptLanguage = sent['accept-language'] ?? acceptLanguage;
}

/** A tab that has the debugger attached. */
export class AttachedTab {
  /** Rejects when Chrome does not allow it. */
  readonly ready: Promise<void>;
  private readonly fetch: FetchDomain;
  private readonly traffic: Traffic;
  private readonly awaitingResponse = new Map<string, (paused: Paused | undefined) => void>();

  constructor(
    private readonly context: DeliveryContext,
    private readonly tabId: number,
  ) {
    this.fetch = new FetchDomain({ tabId });
    this.traffic = new Traffic(tabId, learnLanguage);
    // Sent together, since the page's first requests may be only milliseconds away.
    this.ready = Promise.all([chrome.debugger.attach({ tabId }, '1.3'), this.fetch.enable()]).then(() => undefined);
  }

  /** `pageUrl` is the top-level page that the tab shows. */
  handle(paused: Paused, sharing: Sharing, pageUrl: string | undefined): void {
    const { requestId } = paused;
    const waiting = this.awaitingResponse.get(requestId);
    if (waiting) return waiting(paused);

    const site = sharing.sharedSiteOf(pageUrl);
    const isResponse = paused.responseStatusCode !== undefined || paused.responseErrorReason !== undefined;
    // A document that the debugger supplies has no certificate and no address, and Chrome would treat it differently.
    if (!site || isResponse || paused.resourceType === 'Document') return void this.fetch.resume(requestId);

    const pausedHeaders = headerMapOf(Object.entries(paused.request.headers).map(([name, value]) => ({ name, value })));
    const watched = this.traffic.find(paused.request.url);
    new Interception({
      requestId,
      pausedHeaders,
      watched,
      member: this.context.member,
      fetch: this.fetch,
      tally: this.context.reports.tallyOf(this.tabId),
      listedOrigins: sharing.listedOrigins,
      request: requestOf(site, paused, pausedHeaders),
      response: () =>
        new Promise((resolve) => {
          this.awaitingResponse.set(requestId, resolve);
          // A request that the page cancels is never paused again.
          void watched?.ended.then(() => resolve(undefined));
        }),
    })
      .run()
      .catch(() => this.fetch.resume(requestId))
      .finally(() => this.awaitingResponse.delete(requestId));
  }

  /** For when the debugger has gone, or is about to. Chrome lets paused requests go on by itself. */
  close(): void {
    this.traffic.close();
    for (const waiting of this.awaitingResponse.values()) waiting(undefined);
  }
}
