import { CollapsedRequest, type CrowdContext, type Leadership } from '../crowd/collapsed-request.ts';
import type { Flight } from '../crowd/flights.ts';
import { confirmingHeaders } from '../http/confirmation.ts';
import { isFetchedFirst } from '../http/fetch-first.ts';
import { looksLikeDownload } from '../http/hand-outs.ts';
import type { CacheRequest } from '../http/message.ts';
import { cookieNames } from '../http/request.ts';
import { conditionalHeaders } from '../http/validation.ts';
import { wireBytesOf } from '../http/wire-size.ts';
import type { Reason } from '../reasons.ts';
import { within } from '../timing.ts';
import { type Answer, type LookupOptions, miss, responseOf } from './answer.ts';
import type { BodyReader } from './body-reader.ts';
import type { Candidate } from './candidates.ts';
import { DEFAULT_PATIENCE_MS, FETCH_AHEAD_AFTER_MS, LOOKUP_DEADLINE_MS } from './constants.ts';
import type { LatencyEstimator } from './latency-estimator.ts';
import type { Search } from './search.ts';

/** For any other reason the witness has been asked already, or its copy would be of no use either. */
const NO_COPY: readonly Reason[] = ['not-held', 'holders-failed', 'stale', 'invalidated', 'vary'];

/** A page or an API answer for someone with cookies is rarely shareable, and not worth telling others about. */
function joinsCrowd(request: CacheRequest, { hint, localOnly }: LookupOptions): boolean {
  const { destination, url, isForHandOut } = request;
  const mayBePersonal = ['document', 'data'].includes(destination) && cookieNames(request).length > 0;
  return !hint && !localOnly && (looksLikeDownload(url) || !(mayBePersonal || isForHandOut));
}

export interface Resolution {
  readonly answer: Answer;
  /** Others wait on it for what the caller brings from the origin. */
  readonly flight?: Flight;
}

/** Finds the answer to one request that policy has let through. */
export class Resolver {
  /** Absent when the request takes no part in a crowd. */
  private readonly collapsed: CollapsedRequest | undefined;
  private readonly patienceMs: number;

  constructor(
    private readonly context: CrowdContext,
    private readonly reader: BodyReader,
    private readonly search: Search,
    private readonly options: LookupOptions,
    /** Present where the user prefers speed to saving bandwidth. */
    private readonly latencies: LatencyEstimator | undefined,
  ) {
    this.patienceMs = options.patienceMs ?? DEFAULT_PATIENCE_MS;
    if (joinsCrowd(search.keyed.request, options))
      this.collapsed = new CollapsedRequest(context, search, this.patienceMs);
  }

  async resolve(): Promise<Resolution> {
    const { search } = this;
    const { clock, flights } = this.context;
    const finding = this.find().catch((error: unknown) => {
      search.context.runtime.onFault(error);
      return miss('fault');
    });
    const answer =
      (await flights.during(within(clock, LOOKUP_DEADLINE_MS, finding, search.keyed.signal))) ?? miss('timeout');
    if (search.isAborted) {
      // Not at once, since a transfer goes on for as long as it has followers.
      void finding.then(() => search.flight?.end('dropped'));
      return { answer: miss('incomplete') };
    }
    if (answer.kind === 'miss') search.flight?.leaveToCaller();
    else search.flight?.end('kept');
    return { answer, flight: search.flight };
  }

  /** Memory and disk; neighbours; the key's tree; any holder; the witness, where it fetches first; and else the origin. */
  private async find(): Promise<Answer> {
    const { search, collapsed, options } = this;
    await collapsed?.awaitOwnFlight();
    await search.lookHere();
    if (options.hasOwnCache && search.wasFetchedHere) return miss('browser-cache');
    let answer = await this.serveReady();
    if (answer || options.localOnly) return answer ?? miss(search.reason);

    if (this.isOriginFaster()) return miss('origin-faster');
    await search.askNeighbours();
    const offered = search.candidates.newest((copy) => copy.holder !== undefined && !copy.flash);
    if (offered && this.isOriginFaster(offered.record.size)) return miss('origin-faster');
    answer = (await this.serveBest()) ?? (await collapsed?.follow(() => this.serveBest()));
    if (answer) return answer;
    if (collapsed?.lead?.refresh) return this.refresh(collapsed.lead);

    // Nearly every navigation is to a page, which is not to wait for a walk.
    if (collapsed || !search.keyed.request.isForHandOut) await search.askAnyone(this.patienceMs);
    return (await this.serveBest()) ?? (await this.fetchFirst()) ?? miss(search.reason);
  }

  /** Only for what others hold, so that a crowd's misses are still collapsed. Before they are asked, its size is unknown. */
  private isOriginFaster(bytes?: number): boolean {
    const { latencies, search } = this;
    const { request, keyring } = search.keyed;
    if (!latencies || !this.collapsed) return false;
    if (bytes !== undefined) return latencies.favoursOrigin(request.url, bytes);
    const isHeld = search.context.discovery.neighboursHolding(keyring.key).length > 0;
    return isHeld && !request.flash && latencies.favoursOriginAtEverySize(request.url);
  }

  private async fetchFirst(): Promise<Answer | undefined> {
    const { search, options } = this;
    const isAllowed = options.fetchFirst ?? isFetchedFirst(search.keyed.request, search.context.membership.charter);
    if (!isAllowed || options.hint || search.unshareable || !NO_COPY.includes(search.reason)) return undefined;
    await search.fetchFirst();
    return (await this.serveReady()) ?? this.serve(search.candidates.stale);
  }

  /** Has the witness vouch where that is all that a copy lacks, then serves the best there is. */
  private async serveBest(): Promise<Answer | undefined> {
    const { candidates } = this.search;
    if (candidates.needsWitness && !this.options.hint) await this.awaitWitness();
    return (await this.serveReady()) ?? this.serve(candidates.stale);
  }

  /** The witness's fetch takes the uplink and the copy's transfer does not, so they go side by side. */
  private async awaitWitness(): Promise<void> {
    const { search } = this;
    const { candidates } = search;
    const copy = candidates.unwitnessed;
    const isOnOffer = (): boolean => candidates.all.some(({ record }) => record.version === copy?.record.version);
    const begin = (): void => copy && this.reader.fetchAhead(search, copy, () => !search.isAborted && isOnOffer());
    await search.askWitness().finally(this.context.clock.after(FETCH_AHEAD_AFTER_MS, begin));
    candidates.all = candidates.all.filter(({ believed }) => believed);
    candidates.withholders.clear();
  }

  /** Flash mode's first phase: past δ one member is told to refresh, while all others keep the old copy. */
  private async serveReady(): Promise<Answer | undefined> {
    const copy = this.search.candidates.ready;
    const lead =
      copy?.aging && !this.collapsed?.lead ? await this.collapsed?.leadsRefresh(!copy.fetchedHere) : undefined;
    return lead ? this.refresh(lead) : this.serve(copy);
  }

  /** Where followers would need the witness's word anyway, the witness does the fetch, and the origin sees just one. */
  private async refresh({ refresh, epoch }: Leadership): Promise<Answer> {
    const { search } = this;
    if (!refresh || search.keyed.takesMembersWord) return miss('elected');
    await search.askWitness(epoch);
    return (await this.serve(search.candidates.current)) ?? miss('elected');
  }

  private async serve(copy: Candidate | undefined): Promise<Answer | undefined> {
    const { search } = this;
    const read = copy && (await this.reader.read(search, copy));
    // Whoever knows a digest can offer other bytes under it, which must not hide the right ones.
    if (copy && !read && search.keyed.request.digest && !search.isAborted) return this.serve(search.candidates.ready);
    if (!read) return undefined;
    const { body, column, ...rest } = read;
    const source = { ...rest, arrival: { column, wireBytes: wireBytesOf(copy.head, body.length) } };
    const response = responseOf(copy, body, this.context.clock.now());
    if (copy.fresh) return { kind: 'hit', ...source, response };
    const { head, needsConfirming: isPersonal, record } = copy;
    const conditions = isPersonal ? confirmingHeaders(this.search.keyed.request, head) : conditionalHeaders(head);
    return { kind: 'unconfirmed', ...source, response, conditions, isPersonal, version: record.version };
  }
}
