import type { Id } from '../id.ts';
import type { Cancel, Clock } from '../ports.ts';
import type { Entry } from '../store/entry.ts';
import { FOLLOW_MS, MAX_CROWDED_KEYS, PASS_MS } from './constants.ts';
import type { Settlement } from './messages.ts';
import { Recent } from '../recent.ts';

type Offer = Pick<Entry, 'record' | 'cookieTags'>;
type Outcome = Settlement['outcome'];

/** An object that this member is getting, and that others may be waiting for. */
export class Flight {
  /** Set while chunks are coming in from other members. They are passed on as they arrive. */
  offer: Offer | undefined;
  /** The engine has answered "miss", and the rest is up to the caller. */
  atOrigin = false;
  outcome: Outcome | 'dropped' | undefined;
  /** Set by the elected member, who owes the home a report. */
  onEnd: ((outcome: Outcome) => void) | undefined;
  private chunks: Uint8Array[] = [];
  private wake: () => void = () => undefined;
  private changed = this.nextChange();

  receive(offer: Offer | undefined): void {
    this.offer = offer;
    this.chunks = [];
    this.announce();
  }

  addChunk(version: Id, index: number, chunk: Uint8Array): void {
    if (this.offer?.record.version !== version) return;
    this.chunks[index] = chunk;
    this.announce();
  }

  leaveToCaller(): void {
    this.atOrigin = true;
    this.receive(undefined);
  }

  end(outcome: Outcome | 'dropped'): void {
    if (this.outcome) return;
    this.outcome = outcome;
    this.onEnd?.(outcome === 'dropped' ? 'unshareable' : outcome);
    this.announce();
  }

  /** Resolves when `isReady` holds or the flight has ended. */
  async until(isReady: () => boolean): Promise<void> {
    while (!this.outcome && !isReady()) await this.changed;
  }

  async chunk(version: Id, index: number): Promise<Uint8Array | undefined> {
    const isOurs = (): boolean => this.offer?.record.version === version;
    await this.until(() => !isOurs() || this.chunks[index] !== undefined);
    return isOurs() ? this.chunks[index] : undefined;
  }

  private announce(): void {
    this.wake();
    this.changed = this.nextChange();
  }

  private nextChange(): Promise<void> {
    return new Promise((resolve) => (this.wake = resolve));
  }
}

/** This member's flights, at most one for a key. */
export class Flights {
  private readonly byKey = new Map<Id, { readonly flight: Flight; readonly cancel: Cancel }>();
  private readonly unshareable: Recent<Id>;
  private lookups = 0;

  constructor(private readonly clock: Clock) {
    this.unshareable = new Recent(clock, MAX_CROWDED_KEYS);
  }

  /** Whether the user's own requests are under way. */
  get areUnderWay(): boolean {
    return this.lookups > 0 || this.byKey.size > 0;
  }

  during<Value>(lookup: Promise<Value>): Promise<Value> {
    this.lookups++;
    return lookup.finally(() => this.lookups--);
  }

  get(key: Id): Flight | undefined {
    return this.byKey.get(key)?.flight;
  }

  /** Whether this member has just found that nobody should wait for this object. */
  isUnshareable(key: Id): boolean {
    return this.unshareable.get(key) ?? false;
  }

  /** It ends by itself in time, in case the caller never says how its request went. */
  begin(key: Id): Flight {
    this.end(key, 'dropped');
    const flight = new Flight();
    this.byKey.set(key, { flight, cancel: this.clock.after(2 * FOLLOW_MS, () => this.end(key, 'dropped')) });
    return flight;
  }

  end(key: Id, outcome: Outcome | 'dropped'): void {
    const open = this.byKey.get(key);
    if (outcome !== 'unshareable') this.unshareable.delete(key);
    else if (open) this.unshareable.set(key, true, PASS_MS);
    this.byKey.delete(key);
    open?.cancel();
    open?.flight.end(outcome);
  }

  close(): void {
    for (const { cancel } of this.byKey.values()) cancel();
    this.byKey.clear();
  }
}
