import type { Id } from '../id.ts';
import type { Clock } from '../ports.ts';
import { MAX_HOLDERS_PER_KEY, MAX_LEASES_KEPT, MAX_LEASES_PER_MEMBER } from './constants.ts';

const SWEEP_INTERVAL_MS = 60_000;

export interface Lease {
  readonly holder: Id;
  readonly until: number;
}

/** The leases that this member keeps for the keys near its id. A lease is a hint: a false one costs one question. */
export class LeaseTable {
  /** Newest first. */
  private readonly byKey = new Map<Id, Lease[]>();
  private readonly countByHolder = new Map<Id, number>();
  private count = 0;
  private sweptAt: number;

  constructor(private readonly clock: Clock) {
    this.sweptAt = clock.now();
  }

  get size(): number {
    return this.count;
  }

  keys(): Id[] {
    return [...this.byKey.keys()];
  }

  leasesOf(key: Id): Lease[] {
    const now = this.clock.now();
    return this.byKey.get(key)?.filter((lease) => lease.until > now) ?? [];
  }

  holdersOf(key: Id): Id[] {
    return this.leasesOf(key).map((lease) => lease.holder);
  }

  /** Zero milliseconds withdraws the lease. */
  grant(key: Id, holder: Id, forMs: number): void {
    const now = this.clock.now();
    if (now - this.sweptAt > SWEEP_INTERVAL_MS) this.sweep();
    const others = this.leasesOf(key).filter((lease) => lease.holder !== holder);
    this.replace(key, others);
    const full = this.count >= MAX_LEASES_KEPT || (this.countByHolder.get(holder) ?? 0) >= MAX_LEASES_PER_MEMBER;
    if (forMs === 0 || full) return;
    const leases = [{ holder, until: now + forMs }, ...others].sort((a, b) => b.until - a.until);
    this.replace(key, leases.slice(0, MAX_HOLDERS_PER_KEY));
  }

  private sweep(): void {
    this.sweptAt = this.clock.now();
    for (const [key, leases] of this.byKey) {
      if (leases.some((lease) => lease.until <= this.sweptAt)) this.replace(key, this.leasesOf(key));
    }
  }

  private replace(key: Id, leases: Lease[]): void {
    for (const { holder } of this.byKey.get(key) ?? []) this.tally(holder, -1);
    for (const { holder } of leases) this.tally(holder, 1);
    if (leases.length > 0) this.byKey.set(key, leases);
    else this.byKey.delete(key);
  }

  private tally(holder: Id, change: number): void {
    this.count += change;
    const count = (this.countByHolder.get(holder) ?? 0) + change;
    if (count > 0) this.countByHolder.set(holder, count);
    else this.countByHolder.delete(holder);
  }
}
