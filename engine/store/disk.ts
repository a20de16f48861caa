import type { Id } from '../id.ts';

/** An entry as the disk sees it. */
export interface Row {
  readonly version: Id;
  readonly key: Id;
  /** Opaque to the disk: see stored-entry.ts. */
  readonly entry: Uint8Array;
}

export interface Standing {
  /** The lowest rank is evicted first, and among equals the one that was used longest ago. */
  readonly rank: number;
  readonly usedAt: number;
  readonly uses: number;
}

/** What eviction needs to know about an object. It is kept apart, so that eviction reads no records or chunks. */
export interface Listing extends Standing {
  readonly version: Id;
  readonly key: Id;
  readonly entryBytes: number;
  readonly chunkBytes: number;
  readonly keepUntil: number;
}

export interface Totals {
  readonly objects: number;
  readonly bytes: number;
}

export interface StoredObject {
  readonly row: Row;
  /** In order. A chunk that is missing is left out. */
  readonly chunks: Uint8Array[];
}

/**
 * Lasting storage. Calls take effect in the order in which they were made, each one wholly or not at all, and none
 * costs more as the disk fills. Any call opens the disk if need be. A lack of room is an error that `isDiskFull` knows.
 */
export interface Disk {
  rows(key: Id): Promise<Row[]>;
  /** With all its chunks, or only the one at `index`. */
  read(version: Id, index?: number): Promise<StoredObject | undefined>;
  /** In order of version, from the first one past `after`. */
  rowPage(after: Id | undefined, length: number): Promise<Row[]>;
  /** Distinct keys in order, from the first one past `after`. A page may be short; only an empty one is the end. */
  keyPage(after: Id | undefined, length: number): Promise<Id[]>;
  /** The next to be evicted, in that order. */
  lowest(length: number): Promise<Listing[]>;
  /** Those whose `keepUntil` is `now` or earlier. */
  expired(now: number, length: number): Promise<Listing[]>;
  totals(): Promise<Totals>;

  /** Replaces any object of the same version. */
  write(listing: Listing, entry: Uint8Array, chunks: readonly Uint8Array[]): Promise<Totals>;
  /** Keeps the chunks and the standing. Does nothing when the version is absent. */
  rewrite(version: Id, entry: Uint8Array, keepUntil: number): Promise<Totals>;
  /** Skips absent versions. */
  rerank(versions: readonly Id[], standingOf: (listing: Listing) => Standing): Promise<void>;
  remove(versions: readonly Id[]): Promise<Totals>;
  clear(): Promise<void>;
  /** Calls that are under way finish or fail; none takes effect after one that is made later. */
  close(): Promise<void>;
}

export class DiskError extends Error {
  override readonly name = 'DiskError';

  constructor(
    readonly reason: 'full' | 'silent' | 'corrupt',
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

export function listedBytes({ entryBytes, chunkBytes }: Listing): number {
  return entryBytes + chunkBytes;
}

/** Browsers may wrap a quota error in an `AbortError`, as its cause or only in its message. */
export function isDiskFull(error: unknown, depth = 3): boolean {
  if (error instanceof DiskError) return error.reason === 'full';
  if (typeof error !== 'object' || error === null || depth === 0) return false;
  const { name, message, cause } = error as Partial<Error>;
  if (name === 'QuotaExceededError' || (name === 'AbortError' && /quota/i.test(message ?? ''))) return true;
  return isDiskFull(cause, depth - 1);
}
