import { BUSY_WINDOW_MS, COPIES_BEFORE_BUSY, MAX_CROWDED_KEYS, TREE_DEGREE } from '../crowd/constants.ts';
import type { Flights } from '../crowd/flights.ts';
import type { Invalidations } from '../crowd/invalidations.ts';
import type { Discovery } from '../discovery/discovery.ts';
import type { Id } from '../id.ts';
import type { ReusePolicy } from '../lookup/reuse-policy.ts';
import { chunkCount, isChunkOf, type ObjectRecord } from '../objects/record.ts';
import type { Link } from '../overlay/link.ts';
import type { Links } from '../overlay/links.ts';
import type { Reply } from '../overlay/message.ts';
import type { Runtime } from '../ports.ts';
import { Recent } from '../recent.ts';
import { type Entry, isBlind, isPlaceholder } from '../store/entry.ts';
import type { ObjectStore } from '../store/object-store.ts';
import { INLINE_BYTES, LEAST_INLINE_WEIGHT, MAX_OFFERS, MAX_UPLOADS_PER_LINK } from './constants.ts';
import type { Deflater } from './deflater.ts';
import { AWAIT, CHUNK, type Offers, QUERY, type Query } from './messages.ts';
import type { UploadBudget } from './upload-budget.ts';

type Upload = Pick<Reply<unknown>, 'payload' | 'sent'>;

export interface UploaderContext {
  readonly runtime: Runtime;
  readonly store: ObjectStore;
  readonly discovery: Pick<Discovery, 'digests'>;
  readonly budget: UploadBudget;
  readonly flights: Flights;
  readonly policy: Pick<ReusePolicy, 'isWithheld' | 'proofOfHolding' | 'keyringOf'>;
  readonly deflater?: Deflater;
  readonly invalidations: Pick<Invalidations, 'isCurrent' | 'isOutdated'>;
}

/** Answers other members, from the store and from what this member is receiving anyway. It never fetches for them. */
export class Uploader {
  /** An object that rides along weighs its size, and a chunk as much as the largest of those. */
  private readonly inHand = new Map<Link, number>();
  private readonly sentLately: Recent<Id, { bytes: number }>;

  constructor(private readonly context: UploaderContext) {
    this.sentLately = new Recent(context.runtime.clock, MAX_CROWDED_KEYS);
  }

  serve({ switchboard }: Links): void {
    const { store, flights } = this.context;
    switchboard.answer(QUERY, (query, link) => this.offer(query, link));

    switchboard.answer(AWAIT, async (query, link) => {
      if (await flights.get(query.key)?.untilOffered(query.renews)) return { answer: { offers: [], flowing: true } };
      const failure = flights.recentFailure(query.key);
      if (failure === 'unshareable') return { answer: { offers: [], unshareable: true } };
      const reply = await this.offer(query, link);
      return failure ? { ...reply, answer: { ...reply.answer, dropped: true } } : reply;
    });

    switchboard.answer(CHUNK, async ({ key, version, index, offered, takesDeflated }, link) => {
      const deflater = takesDeflated ? this.context.deflater : undefined;
      // Only those who were offered it may wait, since that keeps two members from waiting on each other.
      const flight = offered ? flights.get(key) : undefined;
      const arriving = flight?.offer?.record.version === version ? flight.offer.record : undefined;
      const passOn = async (): Promise<Uint8Array | undefined> => {
        const chunk = await flight?.chunk(version, index);
        return chunk && ((await deflater?.recall(version, index)) ?? chunk);
      };
      const passedOn = arriving && (await this.upload(link, arriving, passOn));
      if (passedOn) return { answer: null, ...passedOn };

      // A version is a hash of the content, so answering for a withheld one would confirm a guess at that content.
      const entry = await store.entry(key, version);
      if (!entry || entry.withheld || (!offered && this.isBusyWith(entry.record))) return undefined;
      const upload = await this.upload(link, entry.record, () => this.read(entry, index, deflater));
      return upload && { answer: null, ...upload };
    });
  }

  private async offer({ key, inline, insist, anyAge }: Query, link: Link): Promise<Reply<Offers>> {
    const { store, flights, budget, discovery, policy, invalidations } = this.context;
    if (budget.suspended || !(await invalidations.isCurrent())) return { answer: { offers: [], busy: true } };
    const held = await store.entries(key);
    const outdated = await Promise.all(held.map((entry) => invalidations.isOutdated(entry, anyAge)));
    const entries = held.filter((_, index) => !outdated[index]);
    const hidden = await Promise.all(entries.map((entry) => policy.isWithheld(entry)));
    const arriving = flights.get(key)?.offer;
    if (held.length === 0 && !arriving) discovery.digests.noteVainQuery(key);
    const shareable = [...(arriving ? [arriving] : []), ...entries.filter((_, index) => !hidden[index])];
    const shown = shareable.filter(({ record }) => insist || !this.isBusyWith(record)).slice(0, MAX_OFFERS);
    const offers = shown.map(({ record }) => ({ record: record.bytes, cookieTags: [] }));

    const small = entries.find((entry) => inline && entry === shown[0] && entry.record.size <= INLINE_BYTES);
    const upload = small && (await this.upload(link, small.record, () => this.read(small, 0), true));
    const withheld = hidden.includes(true) || undefined;
    // An empty answer for a key in the digest would count against this member.
    const busy = shown.length < shareable.length || (entries.length === 0 && held.length > 0) || undefined;
    const proof = (withheld ?? busy) && held[0] && (await policy.proofOfHolding(held[0]));
    const uncopied = (withheld && entries.every(isPlaceholder)) || undefined;
    return { answer: { offers, withheld, uncopied, busy, proof }, ...upload };
  }

  /**
   * A busy holder serves only those who have nobody else. It is busy while its user's own requests are under way, while it
   * is sending to d others, and once it has given its share of an object, unless that is so small that sending it costs
   * less than the detour.
   */
  private isBusyWith({ version, size }: ObjectRecord): boolean {
    if (size > INLINE_BYTES && (this.context.flights.areUnderWay || this.inHand.size >= TREE_DEGREE)) return true;
    return (this.sentLately.get(version)?.bytes ?? 0) >= COPIES_BEFORE_BUSY * Math.max(size, 16 * INLINE_BYTES);
  }

  private async upload(
    link: Link,
    record: ObjectRecord,
    read: () => Promise<Uint8Array | undefined>,
    unasked = false,
  ): Promise<Upload | undefined> {
    // Half is kept for chunks that were asked for, so that small objects riding along cannot crowd them out.
    if ((this.inHand.get(link) ?? 0) >= (MAX_UPLOADS_PER_LINK * INLINE_BYTES) / (unasked ? 2 : 1)) return undefined;
    const weight = unasked ? Math.max(record.size, LEAST_INLINE_WEIGHT) : INLINE_BYTES;
    this.count(link, weight);
    const sent = (): void => this.count(link, -weight);
    const payload = await read();
    if (!payload || !(await this.context.budget.spend(payload.length, unasked ? 0 : undefined))) return void sent();

    // A share is so many copies, however they travel.
    const bytes = Math.ceil(record.size / chunkCount(record));
    const tally = this.sentLately.get(record.version);
    if (tally) tally.bytes += bytes;
    else this.sentLately.set(record.version, { bytes }, BUSY_WINDOW_MS);
    return { payload, sent };
  }

  private async read(entry: Entry, index: number, deflater?: Deflater): Promise<Uint8Array | undefined> {
    const { store, policy } = this.context;
    const { record, locator } = entry;
    const tried = deflater?.recall(record.version, index);
    const chunk = (await tried) ?? (await this.readChecked(entry, index));
    if (chunk && index === 0) store.used(entry);
    if (!chunk || tried || !deflater || isBlind(entry)) return chunk;
    return (await deflater.deflate(await policy.keyringOf(locator), record.version, index, chunk)) ?? chunk;
  }

  /** The member who got a chunk that the disk had damaged would take this one for a liar. */
  private async readChecked(entry: Entry, index: number): Promise<Uint8Array | undefined> {
    const { store, runtime } = this.context;
    const chunk = await store.chunk(entry, index);
    if (!chunk || (await isChunkOf(runtime.cryptography, entry.record, index, chunk))) return chunk;
    await store.remove(entry);
    return undefined;
  }

  private count(link: Link, change: number): void {
    const count = (this.inHand.get(link) ?? 0) + change;
    if (count > 0) this.inHand.set(link, count);
    else this.inHand.delete(link);
  }
}
