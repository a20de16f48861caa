import { transfer } from 'comlink';
import type {
  Answer,
  CacheRequest,
  Claim,
  HeaderMap,
  KeepOptions,
  LookupOptions,
  OriginResponse,
  Reason,
  Rescued,
  Source,
} from '../../engine/index.ts';
import type { MemberApi } from '../member/member-api.ts';

/** Signals and claims cannot be cloned. They stay in this document, and the worker names them by their call. */
export type CallId = string;

/** The offscreen document's end of the line: what `OffscreenMember` calls. */
export class MemberService {
  private readonly running = new Map<CallId, AbortController>();
  private readonly claims = new Map<CallId, Claim>();

  constructor(private readonly member: MemberApi) {}

  readonly ping = (): void => undefined;
  readonly apply: MemberApi['apply'] = (settings) => this.member.apply(settings);
  readonly describe: MemberApi['describe'] = (device) => this.member.describe(device);
  readonly status: MemberApi['status'] = () => this.member.status();
  readonly inspect: MemberApi['inspect'] = (name, ask) => this.member.inspect(name, ask);
  readonly noteServing: MemberApi['noteServing'] = (...args) => this.member.noteServing(...args);
  readonly keepHint: MemberApi['keepHint'] = (locator, bytes) => this.member.keepHint(locator, bytes);
  readonly readHint: MemberApi['readHint'] = (locator) => this.member.readHint(locator);
  readonly invalidate: MemberApi['invalidate'] = (locators) => this.member.invalidate(locators);
  readonly invalidateIfHeld: MemberApi['invalidateIfHeld'] = (locator) => this.member.invalidateIfHeld(locator);

  lookup(request: CacheRequest, options: LookupOptions = {}, id: CallId): Promise<Answer> {
    return this.run(id, async (signal) => {
      const { answer, claim } = await this.member.lookup(request, { ...options, signal });
      if (signal.aborted) claim.abandon('dropped');
      else if (answer.kind !== 'hit' && !options.hint && !options.localOnly) this.claims.set(id, claim);
      // Each answer has a body of its own, so it can be given away.
      return answer.kind === 'miss' ? answer : transfer(answer, [answer.response.body.buffer]);
    });
  }

  /** With an id it settles that look-up's claim, if that is still open. */
  keep(
    sent: CacheRequest,
    response: OriginResponse,
    body: Uint8Array,
    options?: KeepOptions,
    id: CallId = '',
  ): Promise<Reason | undefined> {
    return this.take(id)?.keep(response, body, { ...options, sent }) ?? this.member.keep(sent, response, body, options);
  }

  async confirm(id: CallId, notModified: OriginResponse, sent?: CacheRequest): Promise<HeaderMap | undefined> {
    return this.take(id)?.confirm(notModified, sent);
  }

  renew(id: CallId): void {
    this.claims.get(id)?.renew();
  }

  abandon(id: CallId, why: Parameters<Claim['abandon']>[0]): void {
    this.take(id)?.abandon(why);
  }

  rescue(request: CacheRequest, id: CallId): Promise<Rescued | undefined> {
    return this.run(id, (signal) => this.member.rescue(request, signal));
  }

  prefetch(request: CacheRequest, maxBytes: number | undefined, id: CallId): Promise<Source | undefined> {
    return this.run(id, (signal) => this.member.prefetch(request, maxBytes, signal));
  }

  untilFollowed(id: CallId): Promise<void> {
    return this.run(id, (signal) => this.member.untilFollowed(signal));
  }

  abort(id: CallId): void {
    this.running.get(id)?.abort();
    this.abandon(id, 'dropped');
  }

  /** For when the worker has gone, and its requests with it. */
  abortAll(): void {
    for (const id of [...this.running.keys(), ...this.claims.keys()]) this.abort(id);
  }

  private run<Value>(id: CallId, work: (signal: AbortSignal) => Promise<Value>): Promise<Value> {
    const controller = new AbortController();
    this.running.set(id, controller);
    return work(controller.signal).finally(() => this.running.delete(id));
  }

  private take(id: CallId): Claim | undefined {
    const claim = this.claims.get(id);
    this.claims.delete(id);
    return claim;
  }
}
