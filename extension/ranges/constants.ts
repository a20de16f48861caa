/** An origin that has sent nothing for this long is given up on. */
export const ORIGIN_SILENCE_MS = 10_000;
/** webRequest's account of a response may come a little after the response itself. */
export const OBSERVATION_WAIT_MS = 3000;
/** The listeners stay for the next slice, and then go, so that other requests do not pay for them. */
export const WATCH_LINGER_MS = 30_000;

/** Session rules with these ids are for fetches of parts. */
export const FIRST_RULE_ID = 2_000_000_000;
export const MAX_ORIGIN_RULES = 32;
