import type { Id } from './id.ts';

/** Part of a digest's format. */
const HASH_OFFSETS = [0, 8, 16, 24];

/** A key is itself a hash, so 32 bits of it at a time serve as the filter's hash functions. */
export function hashesOf(key: Id): number[] {
  return HASH_OFFSETS.map((at) => parseInt(key.slice(at, at + 8), 16));
}

export class BloomFilter {
  constructor(readonly bits: Uint8Array) {}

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
