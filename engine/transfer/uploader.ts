import { isChunkOf } from '../objects/record.ts';
import type { Link } from '../overlay/link.ts';
import type { Links } from '../overlay/links.ts';
import type { Reply } from '../overlay/message.ts';
import type { Cryptography } from '../ports.ts';
import type { Entry } from '../store/entry.ts';
import type { ObjectStore } from '../store/object-store.ts';
import { INLINE_BYTES, MAX_OFFERS, MAX_UPLOADS_PER_LINK } from './constants.ts';
import { CHUNK, QUERY } from './messages.ts';
import type { UploadBudget } from './upload-budget.ts';

type Upload = Pick<Reply<unknown>, 'payload' | 'sent'>;

/** Answers other members, from the store alone. */
export class Uploader {
  private readonly inHand = new WeakMap<Link, number>();

  constructor(
    private readonly cryptography: Cryptography,
    private readonly store: ObjectStore,
    private readonly budget: UploadBudget,
  ) {}

  serve(links: Links): void {
    links.switchboard.answer(QUERY, async ({ key, inline }, link) => {
      const entries = await this.store.entries(key);
      const shown = entries.filter((entry) => !entry.withheld).slice(0, MAX_OFFERS);
      const offers = shown.map(({ record, cookieTags }) => ({ record: record.bytes, cookieTags: [...cookieTags] }));
      const [first] = shown;
      const small = inline && first && first.record.size <= INLINE_BYTES;
      const upload = small ? await this.upload(link, first, 0, 0) : undefined;
      return { answer: { offers, withheld: entries.some((entry) => entry.withheld) }, ...upload };
    });

    links.switchboard.answer(CHUNK, async ({ key, version, index }, link) => {
      // A version is a hash of the content, so answering for a withheld one would confirm a guess at that content.
      const entry = (await this.store.entries(key)).find((held) => held.record.version === version && !held.withheld);
      const upload = entry && (await this.upload(link, entry, index));
      return upload && { answer: null, ...upload };
    });
  }

  private async upload(link: Link, entry: Entry, index: number, maxWaitMs?: number): Promise<Upload | undefined> {
    // Half is kept for chunks that were asked for, so that small objects riding along cannot crowd them out.
    const limit = maxWaitMs === 0 ? MAX_UPLOADS_PER_LINK / 2 : MAX_UPLOADS_PER_LINK;
    if ((this.inHand.get(link) ?? 0) >= limit) return undefined;
    this.count(link, 1);
    const sent = (): void => this.count(link, -1);
    const payload = await this.read(entry, index);
    if (payload && (await this.budget.spend(payload.length, maxWaitMs))) return { payload, sent };
    sent();
    return undefined;
  }

  /** Checked first, because the member who got a chunk that the disk had damaged would take this one for a liar. */
  private async read(entry: Entry, index: number): Promise<Uint8Array | undefined> {
    const chunk = await this.store.chunk(entry.record.version, index);
    if (!chunk) return undefined;
    if (index === 0) this.store.used(entry);
    if (await isChunkOf(this.cryptography, entry.record, index, chunk)) return chunk;
    await this.store.remove(entry);
    return undefined;
  }

  private count(link: Link, change: number): void {
    this.inHand.set(link, (this.inHand.get(link) ?? 0) + change);
  }
}
