/** What the extension's pages ask of the background. Settings do not travel here: pages write them to storage. */
import type { Reason } from '../../engine/reasons.ts';
import type { HostState } from '../../engine/swarm/host-connection.ts';

export type { HostState };

export interface SwarmReport {
  /** `none` until there is both consent and an invite. */
  readonly host: HostState | 'none';
  /** Members with an open link to this one. */
  readonly peers: number;
}

export type DeliveryName = 'full' | 'quiet' | 'firefox';

/** Where the current page of one tab came from. */
export interface PageReport {
  readonly bytes: { readonly peers: number; readonly here: number; readonly origin: number };
  /** How many of its requests went to the origin for each reason. */
  readonly reasons: Partial<Record<Reason, number>>;
  readonly delivery?: DeliveryName;
  /** The origin failed to send the document, and the swarm has a copy too old to show unasked. */
  readonly rescuable?: boolean;
  /** Set when the document is the swarm's copy, shown because the origin failed. */
  readonly rescuedAgeMs?: number;
}

export interface PageToBackground {
  'report-swarm': { ask: object; answer: SwarmReport };
  /** Null when no page in that tab has loaded under Potluck. */
  'report-page': { ask: { tabId: number }; answer: PageReport | null };
  /** Answered once delivery is ready in the sender's tab. */
  'prepare-tab': { ask: { url: string }; answer: null };
}
