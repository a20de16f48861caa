import type { Reason } from '../engine/reasons.ts';
import type { Refusal } from '../engine/swarm/host-protocol.ts';

export type DropCause = 'protocol' | 'join-deadline' | 'idle' | 'flood' | 'replaced' | 'unread' | 'fault';

/** What the host tells its log and its metrics. Apart from `error`, nothing here can hold a URL. */
export type HostEvent =
  | { readonly type: 'join'; readonly outcome: 'welcomed' | Refusal }
  | { readonly type: 'drop'; readonly cause: DropCause }
  | { readonly type: 'signal'; readonly outcome: 'relayed' | 'absent' | 'limited' }
  | { readonly type: 'witness'; readonly outcome: 'witnessed' | Reason }
  | { readonly type: 'fetch'; readonly bytes: number }
  | { readonly type: 'stun' }
  | { readonly type: 'fault'; readonly error: unknown };

export type Report = (event: HostEvent) => void;
