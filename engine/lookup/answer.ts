import type { Id } from '../id.ts';
import type { HeaderMap, OptIns } from '../http/message.ts';
import { replayHeaders } from '../http/reuse.ts';
import type { Column, Counts } from '../ledger/bytes.ts';
import type { Signal } from '../ports.ts';
import type { Reason } from '../reasons.ts';
import type { Copy } from './reuse-policy.ts';

export type Source = 'here' | 'peers';

/** The body is decoded, whatever `content-encoding` and `content-length` say: they are as the origin sent them. */
export interface CachedResponse {
  readonly status: number;
  readonly statusText: string;
  readonly headers: HeaderMap;
  readonly body: Uint8Array;
}

/** For the ledger: a body's size on the wire, and how it came. */
export interface Arrival {
  readonly column: Exclude<Column, 'overhead'>;
  readonly wireBytes: number;
}

export interface Hit {
  readonly kind: 'hit';
  readonly arrival?: Arrival;
  /** In place of `arrival`, for an answer that is cut from parts. */
  readonly counts?: Counts;
  readonly source: Source;
  /** How much of the body had to be fetched from the origin after all. */
  readonly originBytes?: number;
  /** The cache would like to hear, by `noteServing`, how long it takes to hand this to the page. */
  readonly isTimed?: boolean;
  readonly response: CachedResponse;
}

/** Good only if `confirmationBy` finds a 304 in the origin's answer to `conditions`. Pass that to `Claim.confirm`. */
export interface Unconfirmed {
  readonly kind: 'unconfirmed';
  readonly arrival?: Arrival;
  readonly source: Source;
  readonly response: CachedResponse;
  readonly conditions: HeaderMap;
  /** The origin might send this member something else, so its answer must match in every way. */
  readonly isPersonal: boolean;
  readonly originBytes?: number;
  readonly version: Id;
}

export interface Miss {
  readonly kind: 'miss';
  /** Of a part that was asked of the origin, and given up. */
  readonly wastedBytes?: number;
  readonly reason: Reason;
}

/** With the opt-ins that held for its request, and what the witness took over the uplink on the way to it. */
export type Answer = (Hit | Unconfirmed | Miss) & { readonly optIns?: OptIns; readonly witnessBytes?: number };

export interface Rescued {
  readonly source: Source;
  readonly response: CachedResponse;
  readonly ageMs: number;
  /** If not, the copy is to be shown only when the user asks for it. */
  readonly withinStaleIfError: boolean;
}

export function responseOf({ head, record }: Copy, body: Uint8Array, now: number): CachedResponse {
  return { status: head.status, statusText: head.statusText, headers: replayHeaders(head, record, now), body };
}

export function miss(reason: Reason): Miss {
  return { kind: 'miss', reason };
}

export interface LookupOptions {
  /** The caller has an HTTP cache of its own, which holds what it fetched from the origin and should be left to answer. */
  readonly hasOwnCache?: boolean;
  /** How long to wait for a holder who is no neighbour. The search goes on afterwards, and its link serves later requests. */
  readonly patienceMs?: number;
  /** Causes no request to an origin, the witness's included, and takes no part in a crowd. It needs no follow-up. */
  readonly hint?: boolean;
  /** As `hint`, and no peer is asked either. */
  readonly localOnly?: boolean;
  /** The caller can ask the origin for a digest. If the owner allows that for the URL, the answer is the miss `no-digest`. */
  readonly canProbe?: boolean;
  /** Whether the witness is to make the fetch on a miss, in place of what the charter says. */
  readonly fetchFirst?: boolean;
  /** Tells one tab's playback of a file from another's. */
  readonly tabId?: number;
  /** Ends the look-up with the miss `incomplete`. Once there is an answer, it is for the caller to settle the claim. */
  readonly signal?: Signal;
}
