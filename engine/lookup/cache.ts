import type { CrowdContext } from '../crowd/collapsed-request.ts';
import { Flights } from '../crowd/flights.ts';
import { Invalidations } from '../crowd/invalidations.ts';
import { Tree } from '../crowd/tree.ts';
import { Emitter } from '../emitter.ts';
import { MAX_CLOCK_SKEW_MS } from '../http/constants.ts';
import { flashFor } from '../http/flash.ts';
import type { CacheRequest, Locator, OriginResponse } from '../http/message.ts';
import { isDenied, isExcluded, optInsFor } from '../http/patterns.ts';
import { refuseRequest, wantsReload } from '../http/request.ts';
import { isBelieved } from '../http/trust.ts';
import type { Overlay } from '../overlay/overlay.ts';
import type { Signal } from '../ports.ts';
import type { Reason } from '../reasons.ts';
import type { HostConnection } from '../swarm/host-connection.ts';
import type { Wallet } from '../swarm/membership.ts';
import { unlessAborted, within } from '../timing.ts';
import { type LookupOptions, miss, type Rescued, type Source } from './answer.ts';
import { BodyReader } from './body-reader.ts';
import { Certifier } from './certifier.ts';
import { claimOn, type Lookup } from './claim.ts';
import { RESCUE_PATIENCE_MS } from './constants.ts';
import { hintRequestOf, keepHint, readHint } from './hints.ts';
import type { LatencyEstimator } from './latency-estimator.ts';
import { rescue, type RescueOutlook, rescueOutlook } from './rescue.ts';
import { type Resolution, Resolver } from './resolver.ts';
import { type KeyedRequest, ReusePolicy } from './reuse-policy.ts';
import { Search, type SearchContext } from './search.ts';
import { type KeepOptions, StoreWriter } from './store-writer.ts';

export interface CacheParts extends Omit<SearchContext, 'policy' | 'writer'> {
  readonly overlay: Overlay;
  readonly host: HostConnection;
  readonly journal?: Wallet;
}

type SearchTerms = Pick<KeyedRequest, 'signal' | 'anyAge'>;

/** What a delivery or a proxy asks of a member. No method rejects: a fault is reported, and becomes a miss. */
export class Cache {
  /** Names a copy that was held here and is now out of date. The caller's own cache may have it too. */
  readonly outdated = new Emitter<[Locator]>();
  protected readonly flights: Flights;
  protected readonly policy: ReusePolicy;
  protected readonly writer: StoreWriter;
  protected latencies: LatencyEstimator | undefined;
  private readonly context: CacheParts & SearchContext & CrowdContext;
  private readonly reader: BodyReader;
  private readonly certifier: Certifier;
  protected readonly invalidations: Invalidations;

  protected constructor(parts: CacheParts) {
    const { runtime, membership, store, overlay } = parts;
    const { clock } = membership;
    const policy = (this.policy = new ReusePolicy(runtime.cryptography, membership));
    const tree = new Tree(clock, overlay.links);
    this.flights = new Flights(clock);
    this.writer = new StoreWriter(runtime, membership, store, policy);
    this.context = { ...parts, clock, policy, tree, writer: this.writer, flights: this.flights };
    this.reader = new BodyReader(this.context);
    this.certifier = new Certifier(this.context, overlay.links);
    this.invalidations = new Invalidations({ ...parts, links: overlay.links, policy });
    this.writer.kept.on((key, isFlash) => this.flights.arrived(key, isFlash));
    this.invalidations.outdated.on((key, locator) => {
      tree.forget(key);
      if (locator) this.outdated.emit(locator);
    });
  }

  /** After anything but a hit, others may be waiting on this member until the claim is settled. */
  async lookup(request: CacheRequest, options: LookupOptions = {}): Promise<Lookup> {
    const { answer, flight } = await this.surviving({ answer: miss('fault') }, () => this.resolve(request, options));
    const claim = claimOn(flight, {
      keep: (response, body, { sent = request, ...rest } = {}) => this.keep(sent, response, body, rest),
      confirm: (notModified, sent = request) =>
        this.surviving(undefined, async () => {
          if (answer.kind !== 'unconfirmed') return undefined;
          return this.writer.renew((await this.searchFor(sent)).keyed, answer.version, this.inSwarmTime(notModified));
        }),
    });
    const optIns = optInsFor(request, this.context.membership.charter);
    return { answer: Object.values(optIns).includes(true) ? { ...answer, optIns } : answer, claim };
  }

  /**
   * For what came from no look-up, so a refusal ends nobody's wait. Undefined when it was kept. The response's times
   * are by the clock that the engine was given.
   */
  keep(
    request: CacheRequest,
    response: OriginResponse,
    body: Uint8Array,
    options: KeepOptions = {},
  ): Promise<Reason | undefined> {
    return this.surviving('fault', async () => {
      const barred = this.refuseByCharter(request);
      if (barred) return barred;
      const tookMs = (options.endedAt ?? this.context.runtime.clock.now()) - response.requestedAt;
      if (!options.secondHand && !options.isUncopied) this.latencies?.note('origin', request.url, body.length, tookMs);
      const search = await this.searchFor({ ...request, isForHandOut: false });
      const refusal = await this.writer.keep(search.keyed, this.inSwarmTime(response, options), body, options);
      const isPage =
        request.destination === 'document' &&
        !options.isUncopied &&
        !flashFor(request, response.headers, response.respondedAt);
      if (!refusal && isPage) this.certifier.certifyIfShared(search).catch(this.context.runtime.onFault);
      return refusal;
    });
  }

  /** For a hit that `isTimed`. */
  noteServing(url: string, bytes: number, tookMs: number): void {
    this.latencies?.note('serving', url, bytes, tookMs);
  }

  /** Brings a copy from peers into the store, witnessed or not. It causes no request to an origin. */
  prefetch(request: CacheRequest, maxBytes = Infinity, signal?: Signal): Promise<Source | undefined> {
    return this.searching(request, { signal }, (search) => this.reader.prefetch(search, maxBytes));
  }

  /** For a caller who puts off keeping: resolves when other members wait for what it fetches, or the signal aborts. */
  untilFollowed(signal: Signal): Promise<void> {
    return this.flights.untilFollowed(signal);
  }

  /** Has the witness look at the copy held here before any second member wants it. Undefined when that is done. */
  getWitnessed(request: CacheRequest): Promise<Reason | undefined> {
    return this.surviving(
      'fault',
      async () => this.refuse(request) ?? this.certifier.certifyNow(await this.searchFor(request)),
    );
  }

  /** Shares a few bytes about a URL, on this member's word alone. */
  keepHint(locator: Locator, bytes: Uint8Array): Promise<boolean> {
    return this.surviving(
      false,
      async () => !this.isDenied(locator) && keepHint(await this.searchFor(hintRequestOf(locator)), bytes),
    );
  }

  /** Any member may have written it, so it is to be read as untrusted input. */
  readHint(locator: Locator): Promise<Uint8Array | undefined> {
    return this.searching(hintRequestOf(locator), {}, (search) => readHint(search, this.reader));
  }

  /** For when the origin has failed: the newest copy that is believed, whatever its age. */
  rescue(request: CacheRequest, signal?: Signal): Promise<Rescued | undefined> {
    return this.searching(request, { signal, anyAge: true }, (search) => rescue(search, this.reader));
  }

  async rescueOutlook(request: CacheRequest): Promise<RescueOutlook> {
    return (await this.searching(request, { anyAge: true }, rescueOutlook)) ?? 'absent';
  }

  /** Declares the swarm's copies out of date. False when the rate limits keep that to this member's own. */
  invalidate(locators: readonly Locator[]): Promise<boolean> {
    return this.surviving(false, () => this.invalidations.declare(locators));
  }

  /**
   * After a successful unsafe request (RFC 9111 §4.4). It binds this member's look-ups from the moment of the call. Most
   * go to URLs that nobody holds, and are not announced.
   */
  invalidateIfHeld(locator: Locator): Promise<void> {
    const { store, discovery, clock } = this.context;
    this.invalidations.noteWrite(locator);
    return this.surviving(undefined, async () => {
      const { key } = await this.policy.keyringOf(locator);
      const held =
        (await store.entries(key)).length > 0 || (await within(clock, RESCUE_PATIENCE_MS, discovery.isHeld(key)));
      await this.writer.dropOlder(key, clock.now() + 1);
      if (held) await this.invalidations.declareInTime(locator);
    });
  }

  /** Changes whenever `outdatedBefore` may have. */
  get generation(): number {
    return this.invalidations.generation;
  }

  /** For a cache beside this one: what it fetched before this time, by the engine's own clock, is out of date. */
  outdatedBefore(locator: Locator): Promise<number | undefined> {
    return this.surviving(undefined, async () => {
      if (!(await this.invalidations.isCurrent())) return undefined;
      const at = await this.invalidations.notBefore(locator, await this.policy.keyringOf(locator));
      return at && at - this.context.membership.clockOffsetMs;
    });
  }

  isDenied(locator: Locator): boolean {
    return isDenied(locator, this.context.membership.charter);
  }

  private refuseByCharter(locator: Locator): Reason | undefined {
    if (this.isDenied(locator)) return 'denied';
    return isExcluded(locator, this.context.membership.charter) ? 'site-off' : undefined;
  }

  private refuse(request: CacheRequest): Reason | undefined {
    return this.refuseByCharter(request) ?? refuseRequest(request, this.writer.listedOrigins);
  }

  private async resolve(request: CacheRequest, options: LookupOptions): Promise<Resolution> {
    const refusal = this.refuse(request);
    if (refusal ?? wantsReload(request)) return { answer: miss(refusal ?? 'reload') };
    if (!(await this.invalidations.isCurrent())) return { answer: miss('not-ready') };
    const { clock, overlay, keepers } = this.context;
    const search = await this.searchFor(request, { signal: options.signal });
    // The caller first asks the origin which bytes it would send.
    if (options.canProbe && search.keyed.request.optIns?.signedIn && !request.range)
      return { answer: miss('no-digest') };
    const { answer, flight } = await new Resolver(this.context, this.reader, search, options, this.latencies).resolve();
    const isTimed = this.latencies !== undefined && answer.kind === 'hit' && answer.source === 'peers';
    if (isTimed) {
      const bytes = answer.response.body.length;
      this.latencies?.note('peers', request.url, bytes, clock.now() - search.keyed.askedAt);
    }
    const alone =
      answer.kind === 'miss' &&
      answer.reason === 'not-held' &&
      overlay.links.all().every((link) => keepers.isHost(link));
    const { witnessBytes } = search;
    const more = { ...(witnessBytes > 0 && { witnessBytes }), ...(isTimed && { isTimed }) };
    return { answer: { ...(alone ? miss('no-peers') : answer), ...more }, flight };
  }

  /** Undefined as well when policy refuses the request, or the signal aborts. */
  private searching<Value>(
    request: CacheRequest,
    terms: SearchTerms,
    work: (search: Search) => Promise<Value>,
  ): Promise<Value | undefined> {
    const working = this.surviving(undefined, async () => {
      if (this.refuse(request) || !(await this.invalidations.isCurrent())) return undefined;
      return work(await this.searchFor(request, terms));
    });
    return unlessAborted(terms.signal, working);
  }

  private async searchFor(request: CacheRequest, terms: SearchTerms = {}): Promise<Search> {
    const keyring = await this.policy.keyringOf(request);
    return new Search(this.context, {
      ...terms,
      request: { ...request, optIns: optInsFor(request, this.context.membership.charter) },
      keyring,
      notBefore: await this.invalidations.notBefore(request, keyring, terms.anyAge),
      askedAt: this.context.clock.now(),
      takesMembersWord: isBelieved('member', request, this.context.membership.charter.memberTrust),
    });
  }

  /**
   * Where this computer and the host disagree about the time, the origin's Date cannot be compared with either (RFC 9111
   * §4.2.3). A response from the browser's cache has nothing else to show its age.
   */
  private inSwarmTime(response: OriginResponse, { secondHand }: KeepOptions = {}): OriginResponse {
    const offsetMs = this.context.membership.clockOffsetMs;
    return {
      ...response,
      requestedAt: response.requestedAt + offsetMs,
      respondedAt: response.respondedAt + offsetMs,
      clockLeadMs: Math.abs(offsetMs) > MAX_CLOCK_SKEW_MS && !secondHand ? Infinity : offsetMs,
    };
  }

  private async surviving<Value>(fallback: Value, work: () => Promise<Value>): Promise<Value> {
    try {
      return await work();
    } catch (error) {
      this.context.runtime.onFault(error);
      return fallback;
    }
  }
}
