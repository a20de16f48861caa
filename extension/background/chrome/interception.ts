import type { CachedResponse, Source, Unconfirmed } from '../../../engine/cache/answer.ts';
import type { CacheRequest, HeaderMap, OriginResponse } from '../../../engine/policy/http.ts';
import { refuseRequest } from '../../../engine/policy/request.ts';
import type { Reason } from '../../../engine/reasons.ts';
import type { MemberApi } from '../../member/member-api.ts';
import { headerMapOf, wireBytesOf } from '../headers.ts';
import type { PageTally } from '../page-reports.ts';
import { refuseCapture } from './capture-rules.ts';
import type { FetchDomain, Paused } from './fetch-domain.ts';
import type { Exchange, Watched } from './traffic.ts';

export interface InterceptionContext {
  readonly member: MemberApi;
  readonly fetch: FetchDomain;
  readonly tally: PageTally;
  readonly listedOrigins: readonly string[];
  readonly requestId: string;
  readonly request: CacheRequest;
  /** The headers as Chrome showed them, which are the ones to send on. */
  readonly pausedHeaders: HeaderMap;
  readonly watched: Watched | undefined;
  /** Resolves with this request's response when that is paused in turn, or with undefined if it never will be. */
  readonly response: () => Promise<Paused | undefined>;
}

/** One paused request, from the look-up to its answer. Whatever throws here, the caller lets the request go on. */
export class Interception {
  constructor(private readonly context: InterceptionContext) {}

  async run(): Promise<void> {
    const { member, fetch, request, requestId, listedOrigins } = this.context;
    const refusal = refuseRequest(request, listedOrigins);
    if (refusal) return this.leave(refusal);

    const answer = await member.lookup(request, { hasOwnCache: true });
    if (answer.kind === 'hit') return this.serve(answer.source, answer.response);

    const unconfirmed = answer.kind === 'unconfirmed' ? answer : undefined;
    const requestedAt = Date.now();
    const pausing = this.context.response();
    await fetch.resumeUntilResponse(
      requestId,
      unconfirmed && { ...this.context.pausedHeaders, ...unconfirmed.conditions },
    );
    const paused = await pausing;
    if (paused?.responseStatusCode === undefined) return fetch.resume(requestId);

    const response: OriginResponse = {
      status: paused.responseStatusCode,
      statusText: paused.responseStatusText ?? '',
      headers: headerMapOf(paused.responseHeaders),
      requestedAt,
      respondedAt: Date.now(),
    };
    if (unconfirmed && response.status === 304) return this.confirm(unconfirmed, response);
    return this.pass(answer.kind === 'miss' ? answer.reason : 'stale', response);
  }

  private async serve(source: Source, response: CachedResponse): Promise<void> {
    await this.context.fetch.fulfil(this.context.requestId, response);
    this.context.tally.addBytes(source, wireBytesOf(response.headers, response.body));
  }

  private async confirm({ source, response, version }: Unconfirmed, notModified: OriginResponse): Promise<void> {
    const headers = await this.context.member.confirm(this.context.request, version, notModified);
    await this.serve(source, { ...response, headers: headers ?? response.headers });
  }

  private async leave(reason: Reason): Promise<void> {
    await this.context.fetch.resume(this.context.requestId);
    this.count(reason, await this.context.watched?.ended);
  }

  /** The page gets the origin's own response, and the store a copy of it. */
  private async pass(missed: Reason, response: OriginResponse): Promise<void> {
    const { fetch, request, requestId, listedOrigins, watched } = this.context;
    const refusal = refuseCapture(request, response, listedOrigins);
    if (refusal) return this.leave(refusal);
    // Nothing has come over the network, so the browser's cache is answering with what the store has already.
    if (missed === 'browser-cache' && !this.context.watched?.exchange.received) return this.leave(missed);

    // Resuming at once has Chrome hand the body to the page as soon as it is whole, ahead of the copy's slow trip here.
    const [body] = await Promise.all([fetch.bodyOf(requestId).catch(() => undefined), fetch.resume(requestId)]);
    const exchange = await watched?.ended;
    const unkept = body ? await this.keep(response, body, exchange) : 'incomplete';
    this.count(unkept ?? missed, exchange, body);
  }

  private keep(
    response: OriginResponse,
    body: Uint8Array,
    exchange: Exchange | undefined,
  ): Promise<Reason | undefined> {
    const { member, request } = this.context;
    const cookie = exchange?.received?.['set-cookie'];
    const headers = cookie === undefined ? response.headers : { ...response.headers, 'set-cookie': cookie };
    const seen = exchange?.completed && !exchange.fromCache && exchange.sent && exchange.received;
    // The headers as sent select the variant, but for any validators that the browser or this extension added.
    const sent = Object.entries(exchange?.sent ?? {}).filter(([name]) => !name.startsWith('if-'));
    const asSent = { ...request, headers: { ...request.headers, ...Object.fromEntries(sent) } };
    return member.keep(asSent, { ...response, headers, address: exchange?.address }, body, { secondHand: !seen });
  }

  private count(reason: Reason, exchange: Exchange | undefined, body?: Uint8Array): void {
    const { tally } = this.context;
    tally.addBytes(exchange?.fromCache ? 'here' : 'origin', wireBytesOf(exchange?.received ?? {}, body));
    tally.addReason(exchange?.fromCache ? 'browser-cache' : reason);
  }
}
