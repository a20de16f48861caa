import { MAX_HOLDERS_PER_KEY } from '../discovery/constants.ts';
import type { LeaseTable } from '../discovery/lease-table.ts';
import type { Id } from '../id.ts';
import { FIND_VALUE } from '../overlay/handlers/find-value.ts';
import { ECHO } from '../overlay/message.ts';
import type { Overlay } from '../overlay/overlay.ts';
import { startWalks } from '../overlay/walk.ts';
import type { Clock } from '../ports.ts';
import { Recent } from '../recent.ts';
import { INDEXES_KEY, MOVE_BELOW_SHARE, PASS_OVER_MS, ROUND_TRIP_MEMORY_MS } from './constants.ts';

/** Finds out which indexes there are, and which is nearest. */
export class Survey {
  private readonly roundTripsMs: Recent<Id, number>;
  private readonly lost: Recent<Id>;

  constructor(
    private readonly clock: Clock,
    private readonly overlay: Overlay,
    private readonly leases: LeaseTable,
  ) {
    this.roundTripsMs = new Recent(clock, 2 * MAX_HOLDERS_PER_KEY);
    this.lost = new Recent(clock, 2 * MAX_HOLDERS_PER_KEY);
  }

  /** This member is never among them. */
  async indexes(): Promise<Id[]> {
    const { links } = this.overlay;
    const [answer] = await Promise.all(startWalks(links, FIND_VALUE, INDEXES_KEY, 1));
    const all = new Set([...this.leases.holdersOf(INDEXES_KEY), ...(answer?.holders ?? [])]);
    return [...all].filter((index) => index !== links.ownId && !this.lost.get(index));
  }

  async nearest(indexes: readonly Id[], current: Id | undefined): Promise<Id | undefined> {
    const choices = [...new Set(current ? [current, ...indexes] : indexes)];
    if (choices.length < 2) return choices[0];
    const costs = await Promise.all(
      choices.map(async (index) => (await this.roundTripMs(index)) * (index === current ? MOVE_BELOW_SHARE : 1)),
    );
    return choices[costs.indexOf(Math.min(...costs))];
  }

  passOver(index: Id): void {
    this.lost.set(index, true, PASS_OVER_MS);
  }

  /** Over a link of its own, since the way through the overlay says nothing of how near the index is. */
  private async roundTripMs(index: Id): Promise<number> {
    const known = this.roundTripsMs.get(index);
    if (known !== undefined) return known;
    const link = await this.overlay.dialer.reach(index);
    const sentAt = this.clock.now();
    if (!(await link?.ask(ECHO, null))) return Infinity;
    const roundTripMs = this.clock.now() - sentAt;
    this.roundTripsMs.set(index, roundTripMs, ROUND_TRIP_MEMORY_MS);
    return roundTripMs;
  }
}
