import type { HeaderMap } from '../../../engine/policy/http.ts';
import { headerMapOf } from '../headers.ts';

/** What webRequest shows of one request and the debugger hides: the headers as sent, `Set-Cookie`, and who answered. */
export interface Exchange {
  sent?: HeaderMap;
  received?: HeaderMap;
  address?: string;
  fromCache: boolean;
  completed: boolean;
}

export interface Watched {
  /** Filled in as the request goes along. */
  readonly exchange: Exchange;
  readonly ended: Promise<Exchange>;
}

interface Open extends Watched {
  readonly url: string;
  readonly end: () => void;
}

export function withoutFragment(url: string): string {
  return url.replace(/#.*/s, '');
}

/** Watches one tab's requests. The listeners are for that tab alone, so that other tabs pay nothing for them. */
export class Traffic {
  private readonly open = new Map<string, Open>();
  private readonly removals: (() => void)[] = [];

  constructor(tabId: number, onSent: (headers: HeaderMap, type: string) => void) {
    const { onBeforeRequest, onSendHeaders, onHeadersReceived, onBeforeRedirect, onCompleted, onErrorOccurred } =
      chrome.webRequest;
    const listen = <Details>(
      event: WebRequestEvent<Details>,
      listener: (details: Details) => undefined,
      extra?: string[],
    ): void => {
      const filter = { urls: ['http://*/*', 'https://*/*'], tabId };
      if (extra) event.addListener(listener, filter, [...extra, 'extraHeaders'] as never);
      else event.addListener(listener, filter);
      this.removals.push(() => event.removeListener(listener));
    };

    listen(onBeforeRequest, ({ requestId, url }) => void this.begin(requestId, withoutFragment(url)));
    listen(
      onSendHeaders,
      ({ requestId, requestHeaders, type }) => {
        const sent = headerMapOf(requestHeaders);
        this.note(requestId, { sent });
        onSent(sent, type);
      },
      ['requestHeaders'],
    );
    listen(
      onHeadersReceived,
      ({ requestId, responseHeaders }) => void this.note(requestId, { received: headerMapOf(responseHeaders) }),
      ['responseHeaders'],
    );
    listen(
      onCompleted,
      ({ requestId, ip, fromCache }) => void this.end(requestId, { address: ip, fromCache, completed: true }),
    );
    listen(onBeforeRedirect, ({ requestId }) => void this.end(requestId, {}));
    listen(onErrorOccurred, ({ requestId }) => void this.end(requestId, {}));
  }

  /**
   * The request for `url` that is now paused. The debugger and webRequest number requests differently, so
   * of two at once for one URL neither can be told from the other, and the answer is undefined.
   */
  find(url: string): Watched | undefined {
    const matching = [...this.open.values()].filter((open) => open.url === url);
    return matching.length === 1 ? matching[0] : undefined;
  }

  close(): void {
    for (const remove of this.removals) remove();
    for (const requestId of [...this.open.keys()]) this.end(requestId, {});
  }

  private begin(requestId: string, url: string): void {
    const exchange: Exchange = { fromCache: false, completed: false };
    let end = (): void => undefined;
    const ended = new Promise<Exchange>((resolve) => (end = () => resolve(exchange)));
    this.open.set(requestId, { url, exchange, ended, end });
  }

  private note(requestId: string, facts: Partial<Exchange>): void {
    const open = this.open.get(requestId);
    if (open) Object.assign(open.exchange, facts);
  }

  private end(requestId: string, facts: Partial<Exchange>): void {
    this.note(requestId, facts);
    this.open.get(requestId)?.end();
    this.open.delete(requestId);
  }
}

interface WebRequestEvent<Details> {
  addListener(listener: (details: Details) => undefined, filter: chrome.webRequest.RequestFilter, extra?: never): void;
  removeListener(listener: (details: Details) => undefined): void;
}
