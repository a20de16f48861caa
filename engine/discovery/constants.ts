export const LEASE_MS = 30 * 60_000;
/** A lease survives two lost renewals. */
export const LEASE_RENEWAL_MS = LEASE_MS / 3.5;
/** A key's home and the next nearest members keep its leases. */
export const LEASE_REPLICAS = 3;
export const MAX_HOLDERS_PER_KEY = 8;
export const MAX_KEYS_PER_MESSAGE = 256;
/** A member who holds more leases only its newest keys. Its neighbours still see them all in its digest. */
export const MAX_LEASES_PER_MEMBER = 20_000;
export const MAX_LEASES_KEPT = 200_000;
export const LEASE_RATE_PER_LINK = { perSecond: 2000, burst: MAX_LEASES_PER_MEMBER };

/** With 4 hashes, 16 bits a key give 0.24% false hits: (1 − e^(−4/16))^4. */
export const DIGEST_BITS_PER_KEY = 16;
export const MIN_DIGEST_BYTES = 128;
export const MAX_DIGEST_BYTES = 256 * 1024;
/** Changes within this time go out as one message. */
export const NEWS_DELAY_MS = 10;
/** Each goes to every neighbour, and a loading page brings one change after another. Meanwhile the key's tree finds them. */
export const NEWS_INTERVAL_PER_LINK_MS = 50;
export const MIN_NEWS_INTERVAL_MS = 250;
export const MAX_NEWS_INTERVAL_MS = 1500;

/** Holders asked at once for their records. */
export const HOLDERS_ASKED = 3;
