import * as v from 'valibot';
import { check, decode, encode, id, whole } from '../codec.ts';
import { parseRecord } from '../objects/record.ts';
import { STORE_FORMAT } from './constants.ts';
import { DiskError, type Row } from './disk.ts';
import type { Entry } from './entry.ts';

const envelopeSchema = v.looseObject({ format: whole });

const entrySchema = v.object({
  record: v.instance(Uint8Array),
  locator: v.object({ site: v.string(), url: v.string(), range: v.optional(v.object({ first: whole, last: whole })) }),
  fetchedHere: v.boolean(),
  withheld: v.boolean(),
  cookieTags: v.array(id),
});

export function encodeEntry({ record, locator, fetchedHere, withheld, cookieTags }: Entry): Uint8Array {
  return encode({
    format: STORE_FORMAT,
    record: record.bytes,
    // Field by field: a whole request also passes for a locator, and its cookies must not reach the disk.
    locator: { site: locator.site, url: locator.url, range: locator.range },
    fetchedHere,
    withheld,
    cookieTags,
  });
}

/** Undefined for a row that a later release wrote in its own format. Throws for one that is corrupt. */
export function decodeEntry(row: Row): Entry | undefined {
  try {
    const envelope = decode(envelopeSchema, row.entry);
    if (envelope.format > STORE_FORMAT) return undefined;
    const stored = check(entrySchema, envelope);
    const record = parseRecord(stored.record);
    if (record.version !== row.version || record.key !== row.key) throw new Error('the record is for another object');
    return { ...stored, record };
  } catch (cause) {
    throw new DiskError('corrupt', `The stored entry ${row.version} cannot be read.`, { cause });
  }
}
