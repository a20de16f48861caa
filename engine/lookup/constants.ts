/** Enough for a walk and a dial on a LAN. Anywhere slower, a page's first request opens the link and the rest use it. */
export const DEFAULT_PATIENCE_MS = 150;
/** More holders are asked only if the first had nothing of use and said so this quickly. */
export const NEXT_ROUND_WITHIN_MS = 200;
/** A holder that takes longer, and then cannot show that it knows the URL, has wasted the page's time. */
export const UNPROVEN_ANSWER_MS = 400;
export const MAX_QUERY_ROUNDS = 3;
/** A witness that has not answered or declined by then is probably at the origin. */
export const FETCH_AHEAD_AFTER_MS = 20;
/** Whatever happens, the caller gets its answer by then. */
export const LOOKUP_DEADLINE_MS = 90_000;

export const DEFAULT_MEMORY_LIMIT_BYTES = 32 * 1024 * 1024;
export const DEFAULT_DISK_LIMIT_BYTES = 1024 * 1024 * 1024;

/** With the origin down there is nothing else to wait for. */
export const RESCUE_PATIENCE_MS = 3000;
/** How long a holder who is answering a burst of queries is the only one asked. A holder that stalls then costs this much more. */
export const HEAD_START_MS = 100;
