import { type Id, sharedBits } from '../id.ts';
import type { Clock } from '../ports.ts';
import { BUCKET_SIZE, REFRESH_INTERVAL_MS } from './constants.ts';
import type { Route } from './signal-routes.ts';

export interface Contact {
  readonly id: Id;
  /** The way by which it was last heard of. */
  readonly route: Route;
  readonly seenAt: number;
}

/** Kademlia's buckets: the members that this one knows of, linked or not. Each bucket runs from oldest to newest. */
export class RoutingTable {
  private readonly buckets: Map<Id, Contact>[] = [];
  private readonly bucketsBeingPinged = new Set<number>();

  constructor(
    private readonly clock: Clock,
    private readonly ownId: Id,
    private readonly ping: (contact: Contact) => Promise<boolean>,
  ) {}

  /** Indexed by the number of leading bits shared with this member, up to the nearest contact. */
  all(): Contact[][] {
    const all = Array.from(this.buckets, (bucket?: Map<Id, Contact>) => [...(bucket?.values() ?? [])]);
    return all.slice(0, all.findLastIndex((bucket) => bucket.length > 0) + 1);
  }

  some(matches: (contact: Contact) => boolean): boolean {
    return this.buckets.some((bucket) => {
      for (const contact of bucket.values()) if (matches(contact)) return true;
      return false;
    });
  }

  /** True when the contact is new and there was room for it. */
  see(id: Id, route: Route): boolean {
    if (id === this.ownId) return false;
    const index = sharedBits(this.ownId, id);
    const bucket = (this.buckets[index] ??= new Map<Id, Contact>());
    const known = bucket.delete(id);
    if (bucket.size >= BUCKET_SIZE) {
      void this.challengeOldest(index, bucket, id, route);
      return false;
    }
    bucket.set(id, { id, route, seenAt: this.clock.now() });
    return !known;
  }

  forget(id: Id): void {
    this.buckets[sharedBits(this.ownId, id)]?.delete(id);
  }

  /** A contact that still answers keeps its place: those who have stayed long tend to stay, and a flood cannot oust them. */
  private async challengeOldest(index: number, bucket: Map<Id, Contact>, id: Id, route: Route): Promise<void> {
    const [oldest] = bucket.values();
    if (!oldest || this.bucketsBeingPinged.has(index)) return;
    if (this.clock.now() - oldest.seenAt < REFRESH_INTERVAL_MS) return;
    this.bucketsBeingPinged.add(index);
    const alive = await this.ping(oldest);
    this.bucketsBeingPinged.delete(index);
    this.forget(oldest.id);
    if (alive) this.see(oldest.id, oldest.route);
    else this.see(id, route);
  }
}
