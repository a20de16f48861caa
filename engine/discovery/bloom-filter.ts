import type { Id } from '../id.ts';
import { DIGEST_BITS_PER_KEY, DIGEST_HASHES, MAX_DIGEST_BYTES, MIN_DIGEST_BYTES } from './constants.ts';

/** A key is itself a hash, so 32 bits of it at a time serve as the filter's hash functions. */
export function hashesOf(key: Id): number[] {
  return Array.from({ length: DIGEST_HASHES }, (_, index) => parseInt(key.slice(8 * index, 8 * index + 8), 16));
}

export class BloomFilter {
  constructor(readonly bits: Uint8Array) {}

  /** Has room for the set to double. */
  static of(keys: ReadonlySet<Id>): BloomFilter {
    const wantedBytes = (2 * keys.size * DIGEST_BITS_PER_KEY) / 8;
    const filter = new BloomFilter(new Uint8Array(Math.min(MAX_DIGEST_BYTES, Math.max(MIN_DIGEST_BYTES, wantedBytes))));
    for (const key of keys) filter.add(hashesOf(key));
    return filter;
  }

  /** How many keys it takes before false hits pass the stated rate. The largest filter just fills up. */
  get capacity(): number {
    return this.bits.length < MAX_DIGEST_BYTES ? (this.bits.length * 8) / DIGEST_BITS_PER_KEY : Infinity;
  }

  add(hashes: readonly number[]): void {
    for (const hash of hashes) {
      const at = (hash >>> 3) % this.bits.length;
      this.bits[at] = (this.bits[at] ?? 0) | (1 << (hash & 7));
    }
  }

  has(hashes: readonly number[]): boolean {
    return hashes.every((hash) => ((this.bits[(hash >>> 3) % this.bits.length] ?? 0) & (1 << (hash & 7))) !== 0);
  }
}
