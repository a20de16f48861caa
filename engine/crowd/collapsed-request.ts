import type { Search } from '../lookup/search.ts';
import { LOOKUP_DEADLINE_MS } from '../lookup/constants.ts';
import type { Id } from '../id.ts';
import type { Overlay } from '../overlay/overlay.ts';
import { flashOf } from '../http/flash.ts';
import type { Flash } from '../http/message.ts';
import type { Clock } from '../ports.ts';
import { sleep, within } from '../timing.ts';
import {
  BRIEF_PATIENCE_MS,
  ELECTION_MS,
  FLASH_PATIENCE_MS,
  FOLLOW_MS,
  MAX_FAILED_PARENTS,
  MAX_PARENTS,
  NEARBY_MS,
  NEARBY_PATIENCE_MS,
  PARENT_DIAL_MS,
  RETRY_PAUSE_MS,
  UNPROVEN_PATIENCE_MS,
} from './constants.ts';
import type { Flights } from './flights.ts';
import type { Assignment, ClaimMessage } from './messages.ts';
import type { Tree } from './tree.ts';

export interface CrowdContext {
  /** The swarm's. */
  readonly clock: Clock;
  readonly overlay: Overlay;
  readonly tree: Tree;
  readonly flights: Flights;
}

export type Leadership = Extract<Assignment, { kind: 'lead' }>;
type Follow = Extract<Assignment, { kind: 'follow' }>;

/** After these the next parent may do better. Any other reason would be the same with every one of them. */
const PASSING_REASONS = ['not-held', 'holders-failed', 'stale', 'invalidated'];

/** One request's part in a crowd: it is elected to fetch for all, or it follows someone who is ahead of it. */
export class CollapsedRequest {
  lead: Leadership | undefined;
  private readonly key: Id;
  private readonly flash: Flash | undefined;
  private patientUntil: number;
  private unprovenMs = UNPROVEN_PATIENCE_MS;

  constructor(
    private readonly context: CrowdContext,
    private readonly search: Search,
    patienceMs: number,
  ) {
    this.key = search.keyed.keyring.key;
    this.flash = flashOf(search.keyed.request);
    const { links, topology } = context.overlay;
    const isNearby = !topology.knowsStrangers || (links.nextHop(this.key)?.roundTripMs ?? 0) < NEARBY_MS;
    const leastMs = this.flash ? FLASH_PATIENCE_MS : isNearby ? NEARBY_PATIENCE_MS : 0;
    this.patientUntil = context.clock.now() + Math.max(patienceMs, leastMs);
  }

  /** Waits for an earlier request of this member's for the same object, so that the two are merged. True if one ended. */
  async awaitOwnFlight(): Promise<boolean> {
    const { flights, clock } = this.context;
    const earlier = flights.get(this.key);
    // Once it has gone to the origin, the browser's own cache merges the two, unless it takes the copy for stale.
    const isOutOfHand = (): boolean => !this.flash && earlier?.atOrigin === true;
    if (!earlier || isOutOfHand()) return false;
    await within(clock, FOLLOW_MS, earlier.until(isOutOfHand, this.search.keyed.signal));
    return earlier.result !== undefined;
  }

  /** For a flash copy that is past δ: is it this member's turn to refresh it? */
  async leadsRefresh(wantedByOthers: boolean): Promise<Leadership | undefined> {
    if (this.search.isAborted) return undefined;
    const assignment = await within(this.context.clock, BRIEF_PATIENCE_MS, this.claim({ refreshOnly: true }));
    if (assignment?.kind !== 'lead') return undefined;
    this.takeLead({ ...assignment, refresh: assignment.refresh || wantedByOthers });
    return this.lead;
  }

  /** Follows one parent after another until `serve` has an answer. Undefined when elected, or when it is no use. */
  async follow<Answer>(serve: () => Promise<Answer | undefined>): Promise<Answer | undefined> {
    const { search } = this;
    const { clock, flights } = this.context;
    while (flights.get(this.key) && (await this.awaitOwnFlight())) {
      await search.lookHere();
      const merged = await serve();
      if (merged) return merged;
    }
    if (!this.isWorthFollowing) return undefined;
    search.flight ??= flights.begin(this.key);
    const failed: Id[] = [];
    let place: Follow | undefined;
    let maxDepth: number | undefined;
    let appealAt = search.reason === 'stale' && !this.flash ? clock.now() : undefined;

    while (!search.isAborted && (this.flash ? clock.now() < this.patientUntil : failed.length < MAX_PARENTS)) {
      // Having waited for a parent that failed, it is worth one more question, however late it is.
      const waitMs = Math.max(this.patientUntil - clock.now(), place ? BRIEF_PATIENCE_MS : 0);
      const details = { failed: failed.slice(-MAX_FAILED_PARENTS), appealAt, seatedIn: place?.epoch, maxDepth };
      // An aborted request hears this out too, since the home has to be told if it was elected.
      const assignment = await within(clock, waitMs, this.claim(details));
      if (assignment?.kind === 'lead') this.takeLead(assignment);
      if (assignment?.kind === 'later' && this.flash) {
        if (await this.pause()) continue;
        return undefined;
      }
      if (assignment?.kind !== 'follow' || search.isAborted) return undefined;

      // Waiting only on members nearer the root rules out waiting on one's own followers.
      const mayWait = !place || assignment.epoch > place.epoch || assignment.depth <= place.depth;
      if (mayWait) place = assignment;
      search.depth = assignment.depth;
      const reply = await this.ask(assignment, mayWait);
      const answer = reply ? await serve() : undefined;
      if (answer || search.isAborted) return answer;
      if (search.unshareable || !PASSING_REASONS.includes(search.reason)) {
        search.flight?.end('unshareable');
        return undefined;
      }
      failed.push(assignment.parent);
      maxDepth = reply?.dropped ? place?.depth : undefined;
      // The time spent on a parent that gave up would otherwise leave none for dialling the next.
      if (reply?.dropped) this.patientUntil = Math.max(this.patientUntil, clock.now() + BRIEF_PATIENCE_MS);
      const isSpent = assignment.depth === 1 || search.reason === 'stale';
      appealAt = isSpent ? clock.now() : undefined;
      if (this.unprovenMs <= 0 || (this.flash && !(await this.pause()))) return undefined;
    }
    return undefined;
  }

  private get isWorthFollowing(): boolean {
    const { flights, overlay } = this.context;
    const { reason, stalled, isAborted } = this.search;
    if (isAborted || overlay.links.size === 0) return false;
    if (flights.get(this.key) || flights.recentFailure(this.key) === 'unshareable') return false;
    // A different variant says nothing about this one, whereas time lost on a frozen holder is not to be added to.
    return (PASSING_REASONS.includes(reason) || reason === 'vary') && (!stalled || this.flash !== undefined);
  }

  /** False when it is not worth asking again. */
  private async pause(): Promise<boolean> {
    if (!this.search.isWantedByOthers) this.unprovenMs -= RETRY_PAUSE_MS;
    if (this.unprovenMs > 0) await sleep(this.context.clock, RETRY_PAUSE_MS);
    return this.unprovenMs > 0;
  }

  /** What comes back has `wantedBy` only if its proof holds. */
  private async claim(details: Omit<ClaimMessage, 'trail' | 'target'>): Promise<Assignment> {
    const { tree, overlay, clock } = this.context;
    const { links, topology } = overlay;
    const { keyring } = this.search.keyed;
    const appealAt = details.appealAt && Math.floor(details.appealAt);
    const proof = await keyring.proof('wants', links.ownId);
    // With everyone linked the first hop is the home, which needs nobody else unless it has a parent to check on.
    const home = topology.knowsStrangers || details.failed?.length ? undefined : links.nextHop(this.key);
    const askedAt = clock.now();
    const assignment = await tree.claim({ ...details, proof, appealAt, target: this.key, refreshMs: this.refreshMs });
    home?.penalizeDelay(askedAt, clock.now() - askedAt - UNPROVEN_PATIENCE_MS);
    if (assignment.kind === 'pass' || !assignment.wantedBy) return assignment;
    const { member, proof: theirs } = assignment.wantedBy;
    const isProven = member !== links.ownId && (await keyring.isProof(theirs, 'wants', member));
    this.search.isWantedByOthers ||= isProven;
    return isProven ? assignment : { ...assignment, wantedBy: undefined };
  }

  private get refreshMs(): number | undefined {
    return this.flash && Math.round(this.flash.refreshMs);
  }

  private takeLead(lead: Leadership): void {
    this.lead = lead;
    this.search.flight ??= this.context.flights.begin(this.key);
    this.search.flight.flowed.on(() =>
      this.context.tree.settle({ target: this.key, refreshMs: this.refreshMs, outcome: 'kept', flowing: true }),
    );
    this.search.flight.ended.on((result) => {
      const report = result === 'dropped' ? ({ outcome: 'unshareable', dropped: true } as const) : { outcome: result };
      this.context.tree.settle({ target: this.key, refreshMs: this.refreshMs, ...report });
    });
  }

  /** Undefined when the parent was out of reach, or took too long. */
  private async ask({ parent, depth, wantedBy }: Follow, mayWait: boolean): Promise<{ dropped?: boolean } | undefined> {
    const { clock, overlay } = this.context;
    const { signal } = this.search.keyed;
    const startedAt = clock.now();
    const isProven = wantedBy?.member === parent;
    const atMost = (waitMs: number): number =>
      Math.max(0, Math.min(waitMs, isProven ? Infinity : startedAt + this.unprovenMs - clock.now()));
    const dialMs = atMost(Math.min(PARENT_DIAL_MS, this.flash ? Infinity : this.patientUntil - startedAt));
    const link = overlay.links.get(parent) ?? (await within(clock, dialMs, overlay.dialer.reach(parent, [], signal)));
    this.search.reason = 'not-held';
    let reply: Awaited<ReturnType<Search['askParent']>> | undefined;
    const waitMs = depth === 1 ? ELECTION_MS : FOLLOW_MS;
    do {
      if (reply) this.search.flight?.flow();
      reply = link && (await within(clock, atMost(waitMs), this.search.askParent(link, mayWait), signal));
    } while (reply?.flowing && isProven && !this.search.isAborted && clock.now() < startedAt + LOOKUP_DEADLINE_MS);
    // The time was well spent, and the next parent is worth as much patience as this one was.
    if (reply && clock.now() > startedAt + waitMs) this.patientUntil = clock.now() + BRIEF_PATIENCE_MS;
    if (!isProven) this.unprovenMs -= clock.now() - startedAt;
    if (!reply) this.search.reason = 'holders-failed';
    return reply;
  }
}
