/** Each index takes out a lease on this key, which is how members learn of it. No object hashes to it. */
export const INDEXES_KEY = 'f'.repeat(40);
export const MAX_REGION_NAME_LENGTH = 64;

export const FIRST_SURVEY_MS = 5000;
export const SURVEY_INTERVAL_MS = 2 * 60_000;
/** How long a measured round trip to an index is trusted, since measuring takes a link. */
export const ROUND_TRIP_MEMORY_MS = 30 * 60_000;
/** A move costs a report of all holdings, so another index must be clearly nearer. */
export const MOVE_BELOW_SHARE = 0.7;
/** An index that has stopped answering is passed over for this long, as its lease may outlive it. */
export const PASS_OVER_MS = 5 * 60_000;

export const HEARTBEAT_MS = 20_000;
/** A member survives two lost heartbeats. */
export const SILENCE_MS = 4 * HEARTBEAT_MS;
/** Changes within this time go out as one report, and a long list goes at about a thousand keys a second. */
export const REPORT_DELAY_MS = 250;
export const REPORT_RETRY_MS = 2000;
export const REPORT_ATTEMPTS = 3;

/** After this the look-up goes on without the index. */
export const FIND_PATIENCE_MS = 1500;
export const OTHER_REGIONS_PATIENCE_MS = 750;
export const MAX_NAMED_KEYS = 256;
export const NAMED_MEMORY_MS = 60_000;

export const MAX_MEMBERS = 20_000;
/** At 16 bytes each. */
export const MAX_ENTRIES = 2 ** 25;
export const MAX_ENTRIES_PER_MEMBER = 200_000;
/** Older holders of a popular key are forgotten, which bounds the cost of every operation. */
export const MAX_ENTRIES_PER_KEY = 32;
/** Entries looked at in one go, between look-ups, to free those of members who are gone. */
export const SWEEP_SLICE = 2048;
export const SWEEP_PAUSE_MS = 5;
