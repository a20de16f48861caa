export const REFRESH_INTERVAL_MS = 1000;

/** A site's name is never cut short, so past this many characters it is set smaller. */
export const LONG_NAME_LENGTH = 20;
