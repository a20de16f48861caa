import { ProtocolError } from '../codec.ts';
import { HOLDERS_ASKED } from '../discovery/constants.ts';
import type { Discovery } from '../discovery/discovery.ts';
import type { Id } from '../id.ts';
import { chunkCount, isAuthentic, isChunkOf, type ObjectRecord, parseRecord } from '../objects/record.ts';
import { openBody } from '../objects/sealing.ts';
import type { Link } from '../overlay/link.ts';
import type { Runtime } from '../ports.ts';
import type { Reason } from '../reasons.ts';
import type { Entry } from '../store/entry.ts';
import type { ObjectStore } from '../store/object-store.ts';
import type { WitnessClient } from '../swarm/witness-client.ts';
import { firstFound, within } from '../timing.ts';
import type { Downloader } from '../transfer/downloader.ts';
import { QUERY, VOUCH } from '../transfer/messages.ts';
import type { Source } from './answer.ts';
import type { Appraiser, Copy, Offer, Want } from './appraiser.ts';
import { MAX_QUERY_ROUNDS, SECOND_ROUND_WITHIN_MS } from './constants.ts';
import type { Keeper } from './keeper.ts';

export interface SearchContext {
  readonly runtime: Runtime;
  readonly store: ObjectStore;
  readonly appraiser: Appraiser;
  readonly keeper: Keeper;
  readonly discovery: Discovery;
  readonly witness: WitnessClient;
  readonly downloader: Downloader;
}

interface Found extends Copy {
  /** Absent for a copy in this member's own store. */
  readonly holder?: Link;
}

/** All that has been learned so far in answering one request. */
export class Search {
  /** Why there is no answer, should the search end now. */
  reason: Reason = 'not-held';
  private found: Found[] = [];
  private entries: Entry[] = [];
  private readonly withholders: Link[] = [];
  private readonly asked = new Set<Id>();
  private readonly inlined = new Map<Id, Uint8Array>();

  constructor(
    private readonly context: SearchContext,
    private readonly want: Want,
  ) {}

  /** The newest copy that can be served as it is. */
  get ready(): Copy | undefined {
    return this.newest((copy) => copy.believed && copy.fresh);
  }

  /** The newest copy that can be served once the origin has confirmed it. */
  get stale(): Copy | undefined {
    return this.newest((copy) => copy.believed && !copy.fresh);
  }

  get wasFetchedHere(): boolean {
    return this.found.some((copy) => copy.fetchedHere) || this.entries.some((entry) => entry.withheld);
  }

  /** Whether someone has a copy that only lacks the witness's word, and that would do better than one that has it. */
  get needsWitness(): boolean {
    if (this.found.some((copy) => !copy.believed && (copy.fresh || !this.stale))) return true;
    return this.withholders.length > 0 && !this.stale;
  }

  async lookHere(): Promise<void> {
    this.entries = await this.context.store.entries(this.want.keyring.key);
    // What may be personal is not served even here: the next person at this browser may be someone else.
    await Promise.all(this.entries.filter((entry) => !entry.withheld).map((entry) => this.consider(entry)));
  }

  async askPeers(patienceMs: number): Promise<void> {
    const { discovery, runtime } = this.context;
    const { key } = this.want.keyring;
    const startedAt = runtime.clock.now();
    const elapsedMs = (): number => runtime.clock.now() - startedAt;
    for (let round = 0; round < MAX_QUERY_ROUNDS && !this.ready && !this.needsWitness; round++) {
      let holders = discovery.neighboursHolding(key).filter((link) => !this.asked.has(link.id));
      if (round > 0 && elapsedMs() > Math.max(SECOND_ROUND_WITHIN_MS, patienceMs)) return;
      if (holders.length === 0) {
        const walk = discovery.strangerHolding(key, this.asked);
        const stranger = await within(runtime.clock, Math.max(0, patienceMs - elapsedMs()), walk);
        if (!stranger) return;
        holders = [stranger];
      }
      const queries = holders.slice(0, HOLDERS_ASKED).map((link, rank) => this.query(link, rank === 0));
      await firstFound(queries.map((query) => query.then(() => this.ready)));
    }
  }

  /** Gets the witness's record, and learns from the holders whether it is their bytes that the witness saw. */
  async askWitness(): Promise<void> {
    const { witness, keeper } = this.context;
    const claim = this.newest((copy) => !copy.believed);
    const record = await witness.ask(this.want.request, claim?.record);
    if (typeof record === 'string') {
      this.reason = record;
      return;
    }
    this.reason = 'witness-mismatch';
    const holders = new Set([...this.withholders, ...this.found.flatMap((copy) => copy.holder ?? [])]);
    const checks = [...holders].map(async (link) => {
      const reply = await link.ask(VOUCH, record.bytes);
      if (reply) await this.consider({ record, cookieTags: reply.answer }, link);
    });
    checks.push(keeper.takeVerdict(record).then((entry) => entry && this.consider(entry)));
    await firstFound(checks.map((check) => check.then(() => this.ready)));
  }

  /** The copy's body, from the store if it is there and otherwise from its holders, after which it is kept. */
  async read(copy: Copy): Promise<{ source: Source; body: Uint8Array } | undefined> {
    const { keeper, runtime } = this.context;
    const stored = await this.readHere(copy.record);
    const chunks = stored?.chunks ?? (await this.download(copy.record));
    const body = stored?.body ?? (chunks && (await openBody(this.want.keyring, copy.record, chunks)));
    if (!chunks || !body) {
      this.found = this.found.filter(({ record }) => record.version !== copy.record.version);
      this.reason = 'holders-failed';
      return undefined;
    }
    if (this.found.some((found) => found === copy && found.holder)) {
      keeper.adopt(this.want, copy, chunks).catch(runtime.onFault);
    }
    return { source: stored ? 'here' : 'peers', body };
  }

  private async readHere(record: ObjectRecord): Promise<{ chunks: Uint8Array[]; body: Uint8Array } | undefined> {
    const { store } = this.context;
    const entry = this.entries.find((held) => held.record.version === record.version);
    const chunks = entry && (await store.chunks(entry));
    if (!chunks) return undefined;
    const body = await openBody(this.want.keyring, record, chunks);
    if (!body) await store.remove(entry);
    return body && { chunks, body };
  }

  private async download(record: ObjectRecord): Promise<Uint8Array[] | undefined> {
    const { downloader, discovery } = this.context;
    const inlined = this.inlined.get(record.version);
    if (inlined) return [inlined];
    const known = this.found.flatMap((copy) => (copy.record.version === record.version ? (copy.holder ?? []) : []));
    return downloader.fetch(record, [...new Set([...known, ...discovery.neighboursHolding(record.key)])]);
  }

  private async query(link: Link, inline: boolean): Promise<void> {
    const { cryptography } = this.context.runtime;
    const { key } = this.want.keyring;
    this.asked.add(link.id);
    const reply = await link.ask(QUERY, { key, inline: inline && this.entries.length === 0 });
    if (!reply) {
      this.reason = 'holders-failed';
      return;
    }
    try {
      if (reply.answer.withheld) this.withholders.push(link);
      for (const [position, offer] of reply.answer.offers.entries()) {
        const record = parseRecord(offer.record);
        if (record.key !== key || !(await isAuthentic(cryptography, record))) {
          throw new ProtocolError('offer: not an authentic record for this key');
        }
        const chunk = position === 0 && chunkCount(record) === 1 ? reply.payload : undefined;
        if (chunk && !(await isChunkOf(cryptography, record, 0, chunk))) {
          throw new ProtocolError('chunk: does not match its hash');
        }
        if (chunk) this.inlined.set(record.version, chunk);
        await this.consider({ record, cookieTags: offer.cookieTags }, link);
      }
    } catch (error) {
      this.reason = 'holders-failed';
      link.fail(error);
    }
  }

  private async consider(offer: Offer, holder?: Link): Promise<void> {
    const copy = await this.context.appraiser.appraise(this.want, offer);
    if (typeof copy === 'string') this.reason = copy;
    else this.found.push({ ...copy, holder });
  }

  private newest(matches: (copy: Found) => boolean): Found | undefined {
    return this.found.filter(matches).sort((a, b) => b.record.bornAt - a.record.bornAt)[0];
  }
}
