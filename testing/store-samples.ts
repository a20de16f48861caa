import { concat } from '../engine/bytes.ts';
import { encode } from '../engine/codec.ts';
import type { Id } from '../engine/id.ts';
import * as sizes from '../engine/objects/constants.ts';
import { chunkCount, parseRecord } from '../engine/objects/record.ts';
import type { Entry } from '../engine/store/entry.ts';

export interface Sample {
  readonly version: number;
  /** The same number as the version, unless given. */
  readonly key?: number;
  readonly variant?: number;
  readonly size?: number;
  readonly bornAt?: number;
  readonly keepUntil?: number;
  readonly site?: string;
}

export function idOf(number: number): Id {
  return number.toString(16).padStart(40, '0');
}

/** Well formed but not signed, which is all that the store looks at. */
export function sampleEntry(sample: Sample): Entry {
  const { version, key = version, variant = 0, size = 1000, bornAt = 0, site = 'https://a.example' } = sample;
  const keepUntil = sample.keepUntil ?? Number.MAX_SAFE_INTEGER;
  const body = encode({
    format: sizes.RECORD_FORMAT,
    key: idOf(key),
    variant: idOf(variant),
    version: idOf(version),
    size,
    chunkHashes: new Uint8Array(chunkCount({ size }) * sizes.HASH_BYTES),
    fetchedAt: bornAt,
    bornAt,
    freshUntil: keepUntil,
    keepUntil,
    sealedHead: new Uint8Array(),
    signer: new Uint8Array(sizes.PUBLIC_KEY_BYTES),
  });
  return {
    record: parseRecord(concat([new Uint8Array(sizes.SIGNATURE_BYTES), body])),
    locator: { site, url: `${site}/${key}` },
    fetchedHere: true,
    withheld: false,
    cookieTags: [],
  };
}

const pattern = Uint8Array.from({ length: sizes.MAX_SEALED_CHUNK_BYTES + 256 }, (_, index) => index % 251);

/** Views of one buffer, so they cost no memory. Their bytes differ by version and by index. */
export function sampleChunks({ record }: Entry): Uint8Array[] {
  return Array.from({ length: chunkCount(record) }, (_, index) => {
    const start = (parseInt(record.version.slice(-4), 16) + 101 * index) % 251;
    const plainBytes = Math.min(sizes.CHUNK_BYTES, record.size - index * sizes.CHUNK_BYTES);
    return pattern.subarray(start, start + plainBytes + sizes.SEAL_OVERHEAD_BYTES);
  });
}
