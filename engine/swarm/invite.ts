/** What it takes to join a swarm. `platform/invite-link.ts` turns it into a link and back. */
export interface Invite {
  /** The host's base URL, http or https, without a trailing slash. */
  readonly hostUrl: string;
  /** The host's public key, with which it signs passes, the charter and the witness's records. */
  readonly hostKey: Uint8Array;
  /** Keys every object's name and seal. It lasts as long as the swarm. */
  readonly secret: Uint8Array;
  /** Admits a new member. The host can change it without disturbing those who have joined. */
  readonly token: Uint8Array;
}

export const SECRET_BYTES = 32;
export const TOKEN_BYTES = 16;
