import { sameBytes } from '../bytes.ts';
import { ProtocolError } from '../codec.ts';
import type { Flight } from '../crowd/flights.ts';
import { HOLDERS_ASKED } from '../discovery/constants.ts';
import type { Discovery } from '../discovery/discovery.ts';
import type { Id } from '../id.ts';
import type { Keepers } from '../keeping/keepers.ts';
import { chunkCount, isAuthentic, isChunkOf, type ObjectRecord, parseRecord } from '../objects/record.ts';
import { openHead } from '../objects/sealing.ts';
import type { Link } from '../overlay/link.ts';
import { flashOf } from '../http/flash.ts';
import type { Runtime } from '../ports.ts';
import type { Reason } from '../reasons.ts';
import { type Entry, isBlind } from '../store/entry.ts';
import type { ObjectStore } from '../store/object-store.ts';
import type { Membership } from '../swarm/membership.ts';
import type { WitnessClient } from '../swarm/witness-client.ts';
import { firstFound, unlessAborted, within } from '../timing.ts';
import type { Deflater } from '../transfer/deflater.ts';
import { AWAIT, type Offers, QUERY, type Query, VOUCH } from '../transfer/messages.ts';
import type { Reply } from '../overlay/message.ts';
import type { Copy, ReusePolicy, Offer, KeyedRequest } from './reuse-policy.ts';
import {
  DEFAULT_PATIENCE_MS,
  HEAD_START_MS,
  MAX_QUERY_ROUNDS,
  NEXT_ROUND_WITHIN_MS,
  UNPROVEN_ANSWER_MS,
} from './constants.ts';
import { type Candidate, Candidates } from './candidates.ts';
import type { StoreWriter } from './store-writer.ts';

export interface SearchContext {
  readonly runtime: Runtime;
  readonly membership: Membership;
  readonly store: ObjectStore;
  readonly policy: ReusePolicy;
  readonly writer: StoreWriter;
  readonly discovery: Discovery;
  readonly witness: WitnessClient;
  readonly keepers: Keepers;
  readonly deflater?: Deflater;
}

export interface Fetched {
  readonly chunks: Uint8Array[];
  /** The witness is no link. What it sends is fresh from the origin. */
  readonly senders: readonly (Link | undefined)[];
}

/** A copy that fits the request, or else whether the offer was made by someone who knows the URL. */
type Verdict = Copy | boolean;
/** The records that holders have offered in one round of questions. Most offer the very same. */
type Round = { readonly record: ObjectRecord; readonly verdict: Promise<Verdict> }[];

/** Asks the store, other members and the witness about one request, and gathers what they say. Once aborted, it asks nobody. */
export class Search {
  readonly candidates = new Candidates();
  /** Why there is no answer, should the search end now. */
  reason: Reason = 'not-held';
  /** A member who went to the origin for it says that it cannot be shared. */
  unshareable = false;
  /** A holder that was asked has gone silent, so time has been lost already. */
  stalled = false;
  /** Another member has shown that it knows the URL. Until then the witness is not told it. */
  isWantedByOthers = false;
  entries: Entry[] = [];
  /** By version: what came along with a record, or while the witness was at work. */
  readonly fetched = new Map<Id, Fetched>();
  /** What the witness has taken over the uplink to answer this search. */
  witnessBytes = 0;
  /** Set once others may be waiting for this member to get the object. */
  flight: Flight | undefined;
  /** How far from the root of the key's tree it has taken a place, if it has. */
  depth = 0;
  private readonly asked = new Set<Id>();
  /** Neighbours who said that they were busy, or whom another's answer spared. */
  private readonly reserves: Link[] = [];

  constructor(
    readonly context: SearchContext,
    readonly keyed: KeyedRequest,
  ) {}

  get isAborted(): boolean {
    return this.keyed.signal?.aborted ?? false;
  }

  /** Whether the browser's own cache probably has it. It would not know that flash mode lets it use a stale copy. */
  get wasFetchedHere(): boolean {
    // Downloads bypass it.
    if (this.keyed.request.isForHandOut) return false;
    if (this.candidates.all.some((copy) => copy.fetchedHere && !copy.flash)) return true;
    return (
      !flashOf(this.keyed.request) &&
      this.entries.some(({ withheld, record }) => withheld && record.fetchedAt >= this.keyed.notBefore)
    );
  }

  /** Looks ever farther until `pick` has a copy, without the witness and outside any crowd. */
  async find(pick: (candidates: Candidates) => Candidate | undefined): Promise<Candidate | undefined> {
    await this.lookHere();
    if (!pick(this.candidates)) await this.askNeighbours();
    if (!pick(this.candidates)) await this.askAnyone(DEFAULT_PATIENCE_MS);
    return pick(this.candidates);
  }

  async lookHere(): Promise<void> {
    const { store, writer } = this.context;
    const entries = await store.entries(this.keyed.keyring.key);
    this.entries = entries.some(isBlind)
      ? await Promise.all(entries.map((one) => writer.named(one, this.keyed)))
      : entries;
    // What may be personal is not served even here: the next person at this browser may be someone else.
    await Promise.all(this.entries.filter((entry) => !entry.withheld).map((entry) => this.consider(entry)));
  }

  /** Asks those whose digests have the key, a few at a time, while they answer quickly and with nothing of use. */
  async askNeighbours(): Promise<void> {
    const { discovery, runtime } = this.context;
    const startedAt = runtime.clock.now();
    if (this.reason === 'not-held' && discovery.digests.isHeldByStalled(this.keyed.keyring.key))
      this.reason = 'holders-failed';
    for (let round = 0; round < MAX_QUERY_ROUNDS; round++) {
      const holders = discovery.neighboursHolding(this.keyed.keyring.key).filter((link) => !this.asked.has(link.id));
      await this.askAtOnce(holders, false);
      if (holders.length <= HOLDERS_ASKED || this.hasCandidate) return;
      if (runtime.clock.now() - startedAt > NEXT_ROUND_WITHIN_MS) return;
    }
  }

  /** Turns to the neighbours in reserve, then to holders anywhere, and last to a host beyond the uplink. */
  async askAnyone(patienceMs: number): Promise<void> {
    const { discovery, runtime } = this.context;
    const { keyring, signal } = this.keyed;
    await this.askAtOnce(this.reserves.splice(0), true);
    const patientUntil = runtime.clock.now() + patienceMs;
    for (let round = 0; round < MAX_QUERY_ROUNDS && !this.hasCandidate && !this.isAborted; round++) {
      const walk = discovery.strangerHolding(keyring.key, this.asked, signal);
      const stranger = await within(runtime.clock, Math.max(0, patientUntil - runtime.clock.now()), walk, signal);
      if (!stranger) break;
      await this.askAtOnce([stranger], true);
    }
    const remote = discovery.remoteHolding(keyring.key).filter((link) => !this.asked.has(link.id));
    if (!this.hasCandidate) await this.askAtOnce(remote, true);
  }

  /** Asks the member whom the tree named, who may hold its answer until it has something to offer. */
  async askParent(link: Link, mayWait: boolean): Promise<Pick<Offers, 'dropped' | 'flowing'>> {
    const question = { key: this.keyed.keyring.key, inline: true, insist: true, renews: true };
    this.asked.add(link.id);
    const reply = await link.ask(mayWait ? AWAIT : QUERY, question);
    await this.takeOffers(link, reply, []);
    return reply?.answer ?? {};
  }

  /** Gets the witness's record, and learns from the holders whether it is their bytes that the witness saw. */
  async askWitness(notBefore = this.keyed.notBefore, isFirst = false): Promise<void> {
    const { witness, writer } = this.context;
    const { request, signal } = this.keyed;
    const { candidates } = this;
    if (!this.isWantedByOthers && !isFirst) return;
    // A page in flash mode may differ at every fetch, so that no member could have the witness's bytes.
    const isFlash = flashOf(request) !== undefined && (candidates.newest()?.flash ?? true);
    const withChunks = isFirst || isFlash || (candidates.isUncopied && candidates.all.length === 0);
    const asking = witness.ask(request, candidates.unwitnessed?.record, {
      notBefore: Math.floor(notBefore),
      withChunks,
      isImpatient: isFirst,
      onSpent: (bytes) => (this.witnessBytes += bytes),
      signal,
    });
    const answer = await (this.flight?.flowingUntil(asking) ?? asking);
    if (typeof answer === 'string') {
      this.reason = answer;
      return;
    }
    const { record, chunks } = answer;
    this.reason = 'witness-mismatch';
    const holders = new Set([...candidates.withholders, ...candidates.all.flatMap((copy) => copy.holder ?? [])]);
    candidates.withholders.clear();
    const checks: Promise<unknown>[] = [...holders].map(async (link) => {
      if (await link.ask(VOUCH, record.bytes)) await this.consider({ record }, link);
    });
    checks.push(writer.applyWitnessRecord(record).then((entry) => entry && this.consider(entry)));
    if (chunks) {
      this.fetched.set(record.version, { chunks, senders: [undefined] });
      checks.push(this.consider({ record }));
    }
    const confirmed = checks.map((check) => check.then(() => candidates.newest((copy) => copy.record === record)));
    await unlessAborted(signal, firstFound(confirmed));
  }

  /** Has the witness make the one fetch. If it has no chunks to hand, its host may have them on disk. */
  async fetchFirst(): Promise<void> {
    const { discovery, keepers } = this.context;
    await this.askWitness(this.keyed.notBefore, true);
    if (this.reason !== 'witness-mismatch' || this.candidates.all.length > 0) return;
    this.reason = 'not-held';
    const { key } = this.keyed.keyring;
    const holders = [...discovery.neighboursHolding(key), ...discovery.remoteHolding(key)];
    await this.askAtOnce(
      holders.filter((link) => keepers.isHost(link)),
      true,
    );
  }

  private get hasCandidate(): boolean {
    return this.candidates.ready !== undefined || this.candidates.needsWitness;
  }

  /** Queries are hedged. A holder who has just answered another, fully and promptly, gets a head start and mostly needs no help. */
  private async askAtOnce(holders: readonly Link[], insist: boolean): Promise<void> {
    const [first, ...others] = holders.slice(0, HOLDERS_ASKED);
    if (!first || this.isAborted) return;
    const { clock } = this.context.runtime;
    const { signal } = this.keyed;
    const round: Round = [];
    const asking = this.query(first, { inline: this.entries.length === 0, insist }, round);
    const hasHeadStart = !insist && others.length > 0 && clock.now() < first.sufficedAt + HEAD_START_MS;
    if (hasHeadStart && (await within(clock, HEAD_START_MS, asking, signal))) return void this.reserves.push(...others);
    if (this.isAborted) return;
    const hedges = others.map((link) => this.query(link, { inline: false, insist }, round));
    await unlessAborted(signal, firstFound([asking, ...hedges]));
  }

  /** Resolves with a copy if no other holder need be waited for. */
  private async query(
    link: Link,
    terms: Pick<Query, 'inline' | 'insist'>,
    round: Round,
  ): Promise<Candidate | undefined> {
    const { discovery, runtime } = this.context;
    this.asked.add(link.id);
    const askedAt = runtime.clock.now();
    const reply = await link.ask(QUERY, { key: this.keyed.keyring.key, ...terms, anyAge: this.keyed.anyAge });
    const tookMs = runtime.clock.now() - askedAt - link.roundTripMs;
    const { offers = [], withheld, busy } = reply?.answer ?? {};
    if (!reply && link.usable) link.penalizeDelay(askedAt);
    else if (reply && offers.length === 0 && !withheld && !busy && !discovery.digests.isFull(link)) link.penalize();
    if (await this.takeOffers(link, reply, round)) link.forgive();
    else if (reply) link.penalizeDelay(askedAt, tookMs - UNPROVEN_ANSWER_MS);
    // Another holder may have the flash copy that succeeds this one.
    const { current, all } = this.candidates;
    const hasOffered = all.some(({ holder, record }) => holder === link && record === current?.record);
    link.sufficedAt = hasOffered && tookMs < HEAD_START_MS ? runtime.clock.now() : -Infinity;
    return current;
  }

  /** Whether the answer shows that the URL is known to its sender, or to whoever signed what it sent. */
  private async takeOffers(link: Link, reply: Reply<Offers> | undefined, round: Round): Promise<boolean> {
    const { cryptography } = this.context.runtime;
    if (!reply) {
      this.reason = 'holders-failed';
      this.stalled ||= !link.usable;
      return false;
    }
    const { offers, withheld, busy, unshareable, proof } = reply.answer;
    let isProven = await this.keyed.keyring.isProof(proof, 'holds', link.id);
    this.isWantedByOthers ||= isProven;
    if (offers.length === 0 && !withheld && !busy) this.context.discovery.region.lacks(this.keyed.keyring.key, link.id);
    if (withheld && isProven) this.candidates.withholders.add(link);
    if (isProven && reply.answer.uncopied) this.candidates.isUncopied = true;
    if (busy) this.reserves.push(link);
    if (unshareable) [this.unshareable, this.reason] = [true, 'not-held'];
    try {
      for (const [position, { record: bytes }] of offers.entries()) {
        const { record, verdict } = this.examine(bytes, round);
        const judged = await verdict;
        const chunk = position === 0 && chunkCount(record) === 1 ? reply.payload : undefined;
        if (chunk && !(await isChunkOf(cryptography, record, 0, chunk))) {
          throw new ProtocolError('chunk: does not match its hash');
        }
        if (chunk) this.fetched.set(record.version, { chunks: [chunk], senders: [link] });
        isProven = this.admit(judged, link) || isProven;
      }
    } catch (error) {
      this.reason = 'holders-failed';
      link.fail(error);
    }
    return isProven;
  }

  private examine(bytes: Uint8Array, round: Round): Round[number] {
    const known = round.find(({ record }) => sameBytes(record.bytes, bytes));
    if (known) return known;
    const record = parseRecord(bytes);
    const judge = async (): Promise<Verdict> => {
      if (record.key === this.keyed.keyring.key && (await isAuthentic(this.context.runtime.cryptography, record)))
        return this.judge({ record }, false);
      throw new ProtocolError('offer: not an authentic record for this key');
    };
    const examined = { record, verdict: judge() };
    round.push(examined);
    return examined;
  }

  private async consider(offer: Offer, holder?: Link): Promise<void> {
    this.admit(await this.judge(offer, holder === undefined), holder);
  }

  /** False if it was not made by someone who knows the URL. */
  private admit(verdict: Verdict, holder: Link | undefined): boolean {
    if (typeof verdict === 'object') this.candidates.all.push({ ...verdict, holder });
    return verdict !== false;
  }

  private async judge(offer: Offer, isStored: boolean): Promise<Verdict> {
    const head = await openHead(this.keyed.keyring, offer.record);
    if (!head) return false;
    if (this.context.policy.isWitnessed(offer.record)) this.context.writer.notePublic(this.keyed.request.url);
    const isOwn = this.isOwn(offer);
    // Nor does its own signature prove anything: every machine made from one disk image has had that key.
    if (isOwn && !isStored) return true;
    this.isWantedByOthers ||= !isOwn;
    const copy = await this.context.policy.evaluate(this.keyed, offer, head, isStored);
    if (typeof copy !== 'string') return copy;
    this.reason = copy;
    return true;
  }

  /** Anyone can get this member's own record and send it back, or sign anew a head that version 0.1.0 sealed here. */
  private isOwn({ record }: Offer): boolean {
    const { policy, membership } = this.context;
    const isItsSource = (entry: Entry): boolean =>
      policy.provenanceOf(entry) === 'here' && sameBytes(entry.record.sealedHead, record.sealedHead);
    return sameBytes(record.signer, membership.signer.publicKey) || this.entries.some(isItsSource);
  }
}
