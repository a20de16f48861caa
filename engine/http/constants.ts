import { DAY_MS } from '../timing.ts';

export const SECOND_MS = 1000;

/** With no stated lifetime, a response is fresh for this part of the time since it last changed (RFC 9111 §4.2.2). */
export const HEURISTIC_FRACTION = 0.1;
export const MAX_HEURISTIC_MS = DAY_MS;

/** How long a stale copy is kept at most, for revalidation or `stale-if-error`. */
export const MAX_STALE_MS = 7 * DAY_MS;

/** How far a signer's clock may run ahead of this member's. Of two clocks that are further apart, one is wrong. */
export const MAX_CLOCK_SKEW_MS = 60 * SECOND_MS;
