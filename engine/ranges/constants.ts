/** Part of the swarm's format: members share a slice only if they cut the file alike. */
export const SLICE_BYTES = 1024 * 1024;
/** A script's range up to this long is an object of its own, so that a small read never costs a whole slice. */
export const MAX_EXACT_BYTES = 4 * SLICE_BYTES;
/** An answer is whole in memory before the page sees its first byte. */
export const MAX_ANSWER_BYTES = 16 * SLICE_BYTES;
/** What a media element gets at a time of a file that is held whole. */
export const MAX_MEDIA_CUT_BYTES = 8 * SLICE_BYTES;
/** Slices on their way at once, for one answer or one download. */
export const READ_AHEAD_SLICES = 4;

/** The pauses before a download asks again for a slice that nobody could supply. */
export const RETRY_DELAYS_MS = [1000, 3000, 10_000];

/** How long a file is left to the origin after an answer that cannot be shared, and after no answer. */
export const REFUSAL_MEMORY_MS = 10 * 60_000;
export const OUTAGE_MEMORY_MS = 15_000;
/** A script that has asked for no range of a file for this long begins a new reading of it. */
export const READING_PAUSE_MS = 60_000;
/** An origin that does not name its edition within this time leaves the copies standing. */
export const EDITION_CHECK_MS = 3000;
/** A film may stay paused overnight. */
export const EDITION_MEMORY_MS = 24 * 60 * 60_000;
export const MAX_REMEMBERED_FILES = 512;
