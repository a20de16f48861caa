import type { Id } from '../id.ts';
import type { Clock } from '../ports.ts';
import { ENTRY_PAGE_LENGTH, EVICTION_PAGE_LENGTH, SHARE_KEPT_WHEN_FULL, WRITE_TIMEOUT_MS } from './constants.ts';
import { withinDeadline } from './deadline.ts';
import { type Disk, listedBytes, type Listing, type Row, type Standing } from './disk.ts';
import type { Entry } from './entry.ts';
import { type EvictionPolicy, standingAfter } from './eviction.ts';
import { chunkBytes, type Held } from './held.ts';
import { encodeEntry } from './stored-entry.ts';

export type Named = Pick<Row, 'version' | 'key'>;

/** Changes the disk and keeps it within its limit. It takes one call at a time, and throws when the disk fails. */
export class DiskSpace {
  private readonly uses = new Map<Id, { count: number; at: number }>();
  private bytes = 0;
  private floor = 0;

  constructor(
    private readonly clock: Clock,
    private readonly disk: Disk,
    private readonly eviction: EvictionPolicy,
    public limitBytes: number,
    private readonly onRemove: (removed: Named) => void,
  ) {}

  ask<Result>(call: (disk: Disk) => Promise<Result>): Promise<Result> {
    return withinDeadline(this.clock, WRITE_TIMEOUT_MS, () => call(this.disk));
  }

  async open(): Promise<void> {
    this.bytes = (await this.ask((disk) => disk.totals())).bytes;
    // The lowest rank left is as near as can be to that of the last victim.
    this.floor = (await this.ask((disk) => disk.lowest(1)))[0]?.rank ?? 0;
  }

  /** False when the object is larger than the limit. */
  async write({ entry, chunks }: Held): Promise<boolean> {
    const { key, version, keepUntil } = entry.record;
    const stored = encodeEntry(entry);
    const sizes = { entryBytes: stored.length, chunkBytes: chunkBytes(chunks) };
    const bytes = sizes.entryBytes + sizes.chunkBytes;
    if (bytes > this.limitBytes) return false;
    await this.shrinkTo(this.limitBytes - bytes);
    const listing = { key, version, keepUntil, ...sizes, ...this.standing(bytes, 1, this.clock.now()) };
    this.bytes = (await this.ask((disk) => disk.write(listing, stored, chunks))).bytes;
    return true;
  }

  async update(entry: Entry): Promise<void> {
    const { version, keepUntil } = entry.record;
    this.bytes = (await this.ask((disk) => disk.rewrite(version, encodeEntry(entry), keepUntil))).bytes;
    await this.shrinkTo(this.limitBytes);
  }

  async remove(objects: readonly Named[]): Promise<void> {
    if (objects.length === 0) return;
    this.bytes = (await this.ask((disk) => disk.remove(objects.map(({ version }) => version)))).bytes;
    for (const object of objects) this.onRemove(object);
  }

  async clear(): Promise<void> {
    await this.ask((disk) => disk.clear());
    this.uses.clear();
    this.bytes = 0;
  }

  use(version: Id): void {
    this.uses.set(version, { count: (this.uses.get(version)?.count ?? 0) + 1, at: this.clock.now() });
  }

  async sweep(): Promise<void> {
    await this.saveUses();
    await this.removeExpired();
    await this.shrinkTo(this.limitBytes);
  }

  /** The disk is full below our own limit. One object never costs more than half of what is stored. */
  yieldRoom(neededBytes: number): Promise<void> {
    return this.shrinkTo(Math.max(this.bytes * SHARE_KEPT_WHEN_FULL - neededBytes, this.bytes / 2));
  }

  private standing(bytes: number, uses: number, now: number): Standing {
    return standingAfter(this.eviction, { bytes, uses, now, floor: this.floor });
  }

  private async saveUses(): Promise<void> {
    if (this.uses.size === 0) return;
    const uses = new Map(this.uses);
    this.uses.clear();
    const standingOf = (listing: Listing): Standing => {
      const use = uses.get(listing.version);
      return use ? this.standing(listedBytes(listing), listing.uses + use.count, use.at) : listing;
    };
    await this.ask((disk) => disk.rerank([...uses.keys()], standingOf));
  }

  private async removeExpired(): Promise<void> {
    let page: Listing[];
    do {
      page = await this.ask((disk) => disk.expired(this.clock.now(), ENTRY_PAGE_LENGTH));
      await this.remove(page);
    } while (page.length === ENTRY_PAGE_LENGTH);
  }

  private async shrinkTo(targetBytes: number): Promise<void> {
    if (this.bytes <= targetBytes) return;
    await this.removeExpired();
    await this.saveUses();
    while (this.bytes > targetBytes) {
      const victims: Listing[] = [];
      let excessBytes = this.bytes - targetBytes;
      for (const listing of await this.ask((disk) => disk.lowest(EVICTION_PAGE_LENGTH))) {
        if (excessBytes <= 0) break;
        victims.push(listing);
        excessBytes -= listedBytes(listing);
        this.floor = Math.max(this.floor, listing.rank);
      }
      if (victims.length === 0) return;
      await this.remove(victims);
    }
  }
}
