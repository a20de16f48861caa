import * as v from 'valibot';
import { bytesUpTo, id, listOf, whole } from '../codec.ts';
import { MAX_RECORD_BYTES } from '../objects/constants.ts';
import { question } from '../overlay/message.ts';
import { CHUNK_DEADLINE_MS, MAX_COOKIE_TAGS, MAX_OFFERS, QUERY_DEADLINE_MS } from './constants.ts';

const record = bytesUpTo(MAX_RECORD_BYTES);
const cookieTags = listOf(id, MAX_COOKIE_TAGS);

/** What do you hold under this key? With `inline`, the payload may be the only chunk of the first offer. */
export const QUERY = question({
  type: 'query',
  body: v.object({ key: id, inline: v.boolean() }),
  answer: v.object({
    offers: listOf(v.object({ record, cookieTags }), MAX_OFFERS),
    /** There is also a copy that is shown only once the witness has seen the same bytes. */
    withheld: v.boolean(),
  }),
  deadlineMs: QUERY_DEADLINE_MS,
  pace: 'prompt',
});

/** Here is the witness's record. Answered if the receiver holds those very bytes, and declined if not. */
export const VOUCH = question({
  type: 'vouch',
  body: record,
  answer: cookieTags,
  deadlineMs: QUERY_DEADLINE_MS,
  pace: 'prompt',
});

/** The payload of the answer is the sealed chunk. A holder that lacks it declines: it never fetches for another. */
export const CHUNK = question({
  type: 'chunk',
  body: v.object({ key: id, version: id, index: whole }),
  answer: v.null(),
  deadlineMs: CHUNK_DEADLINE_MS,
  pace: 'bulk',
});
