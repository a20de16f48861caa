export const BYTES_PER_MEGABIT = 125_000;
export const MEMBER_MEGABITS = 10;
export const ORIGIN_MEGABITS = 100;
/** Also between two machines in one place. */
export const MIN_LATENCY_MS = 1;
/** TCP and TLS 1.3, before the request can go out. */
export const ROUND_TRIPS_TO_CONNECT = 2;
/** A session description with its candidates. */
export const SIGNAL_BYTES = 800;
/** IP, UDP, DTLS and SCTP around one small frame. */
export const PACKET_OVERHEAD_BYTES = 93;

export const JOINS_PER_SECOND = 125;
export const SETTLE_MS = 15_000;
/** Long enough for a walk and a dial across the world. */
export const PATIENCE_MS = 10_000;
/** A request that takes longer has failed. */
export const GIVE_UP_MS = 30_000;
export const FLASH = { refreshMs: 5000, expiryMs: 10_000 };
