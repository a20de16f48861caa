export const REFRESH_INTERVAL_MS = 1000;

/** A site's name is never cut short, so past this many characters it is set smaller. */
export const LONG_NAME_LENGTH = 20;

/** How long a file's address stays good while the browser asks where to save it. */
export const SAVE_WAIT_MS = 60_000;
