import type { Entry } from './entry.ts';

export interface Held {
  readonly entry: Entry;
  readonly chunks: readonly Uint8Array[];
}

export function chunkBytes(chunks: readonly Uint8Array[]): number {
  return chunks.reduce((bytes, chunk) => bytes + chunk.length, 0);
}

export function heldBytes({ entry, chunks }: Held): number {
  return entry.record.bytes.length + chunkBytes(chunks);
}
