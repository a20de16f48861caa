import type { Id } from '../id.ts';
import type { Overlay } from '../overlay/overlay.ts';
import type { Runtime } from '../ports.ts';
import { Alarm, jittered } from '../timing.ts';
import { LEASE_MS, LEASE_RENEWAL_MS, MAX_KEYS_PER_MESSAGE, MAX_LEASES_PER_MEMBER } from './constants.ts';
import { type Holdings, takeChanges } from './holdings.ts';
import type { LeaseRouter } from './lease-router.ts';

/** About a thousand keys a second, which is within what a neighbour accepts. */
const BATCH_INTERVAL_MS = 250;
/** While every member gets this one's digest, leases are only for those to come, and can wait until the page has loaded. */
export const UNHURRIED_MS = 5000;
/** Time for the links that routing needs to open. */
const RECONNECT_DELAY_MS = 3000;

/** Takes out a lease for each key that this member holds, renews them, and withdraws them. */
export class Announcer {
  /** Key → whether it is held. */
  private readonly due = new Map<Id, boolean>();
  private readonly sending: Alarm;
  private readonly renewing: Alarm;

  constructor(
    private readonly runtime: Runtime,
    private readonly overlay: Pick<Overlay, 'links' | 'topology'>,
    private readonly holdings: Holdings,
    private readonly router: LeaseRouter,
  ) {
    this.sending = new Alarm(runtime.clock, () => this.sendBatch());
    this.renewing = new Alarm(runtime.clock, () => this.renew());
    this.renewing.within(jittered(runtime.random, LEASE_RENEWAL_MS));
    holdings.changed.on((added, removed) => {
      const idle = this.due.size === 0;
      for (const key of added) if (this.due.size < MAX_LEASES_PER_MEMBER) this.due.set(key, true);
      for (const key of removed) this.due.set(key, false);
      if (removed.length === 0 && !overlay.topology.knowsStrangers) this.sending.within(UNHURRIED_MS);
      else if (idle) this.sendBatch();
      else this.sending.within(BATCH_INTERVAL_MS);
    });
  }

  /** After an outage, those who kept this member's leases may be gone. */
  renewSoon(): void {
    this.renewing.within(jittered(this.runtime.random, RECONNECT_DELAY_MS));
  }

  close(): void {
    this.sending.stop();
    this.renewing.stop();
  }

  private renew(): void {
    this.renewing.within(jittered(this.runtime.random, LEASE_RENEWAL_MS));
    for (const key of [...this.holdings.keys].slice(-MAX_LEASES_PER_MEMBER)) this.due.set(key, true);
    this.sending.within(0);
  }

  private sendBatch(): void {
    const { added, removed } = takeChanges(this.due, MAX_KEYS_PER_MESSAGE);
    const holder = this.overlay.links.ownId;
    this.router.route({ holder, keys: added, forMs: LEASE_MS, replica: false });
    this.router.route({ holder, keys: removed, forMs: 0, replica: false });
    if (this.due.size > 0) this.sending.within(BATCH_INTERVAL_MS);
  }
}
