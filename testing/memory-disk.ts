import type { Id } from '../engine/id.ts';
import {
  type Disk,
  DiskError,
  listedBytes,
  type Listing,
  type Row,
  type Standing,
  type StoredObject,
  type Totals,
} from '../engine/store/disk.ts';
import { compareStanding } from '../engine/store/eviction.ts';

interface Stored {
  listing: Listing;
  entry: Uint8Array;
  chunks: (Uint8Array | undefined)[];
}

/** A disk that outlives the stores that use it, and that a test can slow down, break or corrupt. */
export class MemoryDisk implements Disk {
  readonly objects = new Map<Id, Stored>();
  readonly calls: (keyof Disk)[] = [];
  quotaBytes = Infinity;
  /** Runs ahead of each call. It may throw, or hold back this call and those behind it. */
  before: (call: keyof Disk) => void | Promise<void> = () => undefined;
  private queue: Promise<unknown> = Promise.resolve();
  private closings = 0;

  rows(key: Id): Promise<Row[]> {
    return this.inTurn('rows', () =>
      this.all().flatMap((stored) => (stored.listing.key === key ? [rowOf(stored)] : [])),
    );
  }

  read(version: Id, index?: number): Promise<StoredObject | undefined> {
    return this.inTurn('read', () => {
      const stored = this.objects.get(version);
      if (!stored) return undefined;
      const chunks = index === undefined ? stored.chunks : [stored.chunks[index]];
      return { row: rowOf(stored), chunks: chunks.filter((chunk) => chunk !== undefined) };
    });
  }

  rowPage(after: Id | undefined, length: number): Promise<Row[]> {
    return this.inTurn('rowPage', () =>
      pageOf(this.objects.keys(), after, length).map((version) => rowOf(this.objects.get(version) as Stored)),
    );
  }

  keyPage(after: Id | undefined, length: number): Promise<Id[]> {
    return this.inTurn('keyPage', () => pageOf(new Set(this.listings().map(({ key }) => key)), after, length));
  }

  lowest(length: number): Promise<Listing[]> {
    return this.inTurn('lowest', () => this.listings().sort(compareStanding).slice(0, length));
  }

  expired(now: number, length: number): Promise<Listing[]> {
    return this.inTurn('expired', () =>
      this.listings()
        .filter(({ keepUntil }) => keepUntil <= now)
        .slice(0, length),
    );
  }

  totals(): Promise<Totals> {
    return this.inTurn('totals', () => this.count());
  }

  write(listing: Listing, entry: Uint8Array, chunks: readonly Uint8Array[]): Promise<Totals> {
    return this.inTurn('write', () => {
      if (this.count().bytes + listedBytes(listing) > this.quotaBytes) throw new DiskError('full', 'The disk is full.');
      this.objects.set(listing.version, { listing, entry, chunks: [...chunks] });
      return this.count();
    });
  }

  rewrite(version: Id, entry: Uint8Array, keepUntil: number): Promise<Totals> {
    return this.inTurn('rewrite', () => {
      const stored = this.objects.get(version);
      if (stored) Object.assign(stored, { entry, listing: { ...stored.listing, keepUntil, entryBytes: entry.length } });
      return this.count();
    });
  }

  rerank(versions: readonly Id[], standingOf: (listing: Listing) => Standing): Promise<void> {
    return this.inTurn('rerank', () => {
      for (const stored of versions.map((version) => this.objects.get(version))) {
        if (stored) stored.listing = { ...stored.listing, ...standingOf(stored.listing) };
      }
    });
  }

  remove(versions: readonly Id[]): Promise<Totals> {
    return this.inTurn('remove', () => {
      for (const version of versions) this.objects.delete(version);
      return this.count();
    });
  }

  clear(): Promise<void> {
    return this.inTurn('clear', () => this.objects.clear());
  }

  async close(): Promise<void> {
    this.closings++;
    this.queue = Promise.resolve();
  }

  count(): Totals {
    const bytes = this.listings().reduce((sum, listing) => sum + listedBytes(listing), 0);
    return { objects: this.objects.size, bytes };
  }

  private all(): Stored[] {
    return [...this.objects.values()];
  }

  private listings(): Listing[] {
    return this.all().map(({ listing }) => listing);
  }

  private inTurn<Result>(call: keyof Disk, work: () => Result): Promise<Result> {
    const closings = this.closings;
    this.calls.push(call);
    const result = this.queue.then(async () => {
      await this.before(call);
      if (closings !== this.closings) throw new Error('The disk was closed.');
      return work();
    });
    this.queue = result.catch(() => undefined);
    return result;
  }
}

function rowOf({ listing: { version, key }, entry }: Stored): Row {
  return { version, key, entry };
}

function pageOf(ids: Iterable<Id>, after: Id | undefined, length: number): Id[] {
  return [...ids]
    .filter((id) => id > (after ?? ''))
    .sort()
    .slice(0, length);
}
