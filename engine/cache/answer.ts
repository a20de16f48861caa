import type { Id } from '../id.ts';
import type { HeaderMap } from '../policy/http.ts';
import type { Reason } from '../reasons.ts';

export type Source = 'here' | 'peers';

/** The body is decoded, whatever `content-encoding` and `content-length` say: they are as the origin sent them. */
export interface CachedResponse {
  readonly status: number;
  readonly statusText: string;
  readonly headers: HeaderMap;
  readonly body: Uint8Array;
}

export interface Hit {
  readonly kind: 'hit';
  readonly source: Source;
  readonly response: CachedResponse;
}

/** Good only if the origin, asked with `conditions`, answers 304. Pass that answer to `Engine.confirm`. */
export interface Unconfirmed {
  readonly kind: 'unconfirmed';
  readonly source: Source;
  readonly response: CachedResponse;
  readonly conditions: HeaderMap;
  readonly version: Id;
}

export interface Miss {
  readonly kind: 'miss';
  readonly reason: Reason;
}

export type Answer = Hit | Unconfirmed | Miss;

export function miss(reason: Reason): Miss {
  return { kind: 'miss', reason };
}

export interface LookupOptions {
  /** The caller has an HTTP cache of its own, which holds what it fetched from the origin and should be left to answer. */
  readonly hasOwnCache?: boolean;
  /** How long to wait for a holder who is no neighbour. The search goes on afterwards, and its link serves later requests. */
  readonly patienceMs?: number;
}
