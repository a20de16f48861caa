/** Chunks asked of one holder at a time, across all objects: 1 MiB in flight, enough for 200 Mbit/s at 40 ms. */
export const CHUNK_WINDOW = 8;
/** Chunks that a holder has in hand for one member. Beyond it, it declines. */
export const MAX_UPLOADS_PER_LINK = 2 * CHUNK_WINDOW;
/** With a full window this is 1 Mbit/s. A holder slower than that is in the way. */
export const CHUNK_DEADLINE_MS = 8000;
/** A parent in a tree may itself be waiting for the chunk. */
export const PASSED_ON_CHUNK_DEADLINE_MS = 16_000;
/** A holder with nothing left to do repeats another's chunk after waiting this long for it. */
export const OVERTAKE_AFTER_MS = 1000;
export const MAX_HOLDERS_PER_TRANSFER = 4;

/** An object this small rides back in the answer to the question about it. */
export const INLINE_BYTES = 32 * 1024;
/** Its record and the work on it count too. */
export const LEAST_INLINE_WEIGHT = 2048;
export const MAX_OFFERS = 6;
export const MAX_COOKIE_TAGS = 8;
export const QUERY_DEADLINE_MS = 5000;

/** A holder over its upload cap declines rather than keep a page waiting longer than this. */
export const MAX_UPLOAD_WAIT_MS = 1000;

/** A chunk that shrinks less than this is not worth the receiver's work. */
export const MAX_DEFLATED_SHARE = 0.9;
/** Those of a heavy page or two, in about 5 MB. */
export const MAX_DEFLATED_CHUNKS = 128;
export const DEFLATED_MEMORY_MS = 10 * 60_000;
