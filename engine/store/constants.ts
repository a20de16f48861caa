import { MAX_OBJECT_BYTES } from '../objects/constants.ts';

/** Raised only for a change that older code would misread. A new optional field needs no new format. */
export const STORE_FORMAT = 1;

export const MAX_ENTRIES_PER_KEY = 6;
/** How long a superseded version stays, so that transfers of it can finish. */
export const SUPERSEDED_GRACE_MS = 15_000;

/** A page may be waiting for a read. */
export const READ_TIMEOUT_MS = 1000;
export const WRITE_TIMEOUT_MS = 15_000;
export const FIRST_RETRY_MS = 1000;
export const MAX_RETRY_MS = 60_000;
export const MAX_WRITE_ATTEMPTS = 3;

/** Past this, new objects are kept in memory only until the disk catches up. */
export const MAX_BACKLOG_BYTES = 2 * MAX_OBJECT_BYTES;
/** A disk that has missed more changes than this is emptied when it comes back. */
export const MAX_BACKLOG_CHANGES = 50_000;

export const USE_FLUSH_DELAY_MS = 5000;
export const SWEEP_INTERVAL_MS = 60_000;
/** What is left of the stored bytes after the disk has reported that it is full. */
export const SHARE_KEPT_WHEN_FULL = 0.9;

export const ENTRY_PAGE_LENGTH = 128;
export const KEY_PAGE_LENGTH = 1024;
export const EVICTION_PAGE_LENGTH = 32;
