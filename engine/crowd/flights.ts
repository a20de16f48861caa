import { Emitter } from '../emitter.ts';
import type { Id } from '../id.ts';
import type { Cancel, Clock, Signal } from '../ports.ts';
import { Recent } from '../recent.ts';
import type { Entry } from '../store/entry.ts';
import { Alarm, unlessAborted } from '../timing.ts';
import { FLOW_INTERVAL_MS, FOLLOW_MS, FOLLOWER_IDLE_MS, MAX_CROWDED_KEYS, PASS_MS, SEAT_MS } from './constants.ts';
import type { Settlement } from './messages.ts';

type Offer = Pick<Entry, 'record'>;
type Failure = 'unshareable' | 'dropped';
type FlightResult = Settlement['outcome'] | Failure;

/** An object that this member is getting, and that others may be waiting for. */
export class Flight {
  /** Set while chunks are coming in from other members. They are passed on as they arrive. */
  offer: Offer | undefined;
  /** The engine has answered "miss", and the rest is up to the caller. */
  atOrigin = false;
  result: FlightResult | undefined;
  readonly ended = new Emitter<[FlightResult]>();
  readonly flowed = new Emitter();
  /** Another member has begun to wait for it. */
  readonly followed = new Emitter();
  private flows = 0;
  private chunks: Uint8Array[] = [];
  private wake: () => void = () => undefined;
  private changed = this.nextChange();
  private waiters = 0;
  private followedAt = -Infinity;

  constructor(private readonly clock: Clock) {}

  /** Whether another request, here or at another member, needs it to go on. */
  get isFollowed(): boolean {
    return this.waiters > 0 || this.clock.now() < this.followedAt + FOLLOWER_IDLE_MS;
  }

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

  /** Its bytes are coming in, from the origin, a parent or the witness. */
  flow(): void {
    if (this.result) return;
    this.flows++;
    this.flowed.emit();
    this.announce();
  }

  /** For work that ends by itself if nothing comes. */
  flowingUntil<Value>(work: Promise<Value>): Promise<Value> {
    const pulse = new Alarm(this.clock, () => (this.flow(), pulse.within(FLOW_INTERVAL_MS)));
    pulse.within(FLOW_INTERVAL_MS);
    return work.finally(() => pulse.stop());
  }

  leaveToCaller(): void {
    this.atOrigin = true;
    this.receive(undefined);
  }

  end(result: FlightResult): void {
    if (this.result) return;
    this.result = result;
    this.ended.emit(result);
    this.announce();
  }

  /** Resolves when `isReady` holds, the flight has ended, or the signal aborts. */
  async until(isReady: () => boolean, signal?: Signal): Promise<void> {
    this.waiters++;
    while (!this.result && !isReady() && !signal?.aborted) await unlessAborted(signal, this.changed);
    this.waiters--;
  }

  /** With `orFlowing`, true if all that has happened meanwhile is that bytes have come in. */
  async untilOffered(orFlowing = false): Promise<boolean> {
    const { flows } = this;
    this.followed.emit();
    await this.until(() => this.offer !== undefined || (orFlowing && this.flows > flows));
    this.followedAt = this.clock.now();
    return !this.offer && !this.result;
  }

  async chunk(version: Id, index: number): Promise<Uint8Array | undefined> {
    const isOurs = (): boolean => this.offer?.record.version === version;
    await this.until(() => !isOurs() || this.chunks[index] !== undefined);
    this.followedAt = this.clock.now();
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

/** This member's flights. Each belongs to the request that began it. */
export class Flights {
  private readonly byKey = new Map<Id, Set<Flight>>();
  private readonly failures: Recent<Id, Failure>;
  private lookups = 0;
  private readonly followed = new Emitter();
  private followedAt = -Infinity;

  constructor(private readonly clock: Clock) {
    this.failures = new Recent(clock, MAX_CROWDED_KEYS);
  }

  /** Whether the user's own requests are under way. */
  get areUnderWay(): boolean {
    return this.lookups > 0 || this.byKey.size > 0;
  }

  during<Value>(lookup: Promise<Value>): Promise<Value> {
    this.lookups++;
    return lookup.finally(() => this.lookups--);
  }

  /** Resolves when another member waits for one of them or lately has, or when the signal aborts. */
  async untilFollowed(signal: Signal): Promise<void> {
    if (this.clock.now() < this.followedAt + SEAT_MS) return;
    let stop: Cancel | undefined;
    await unlessAborted(signal, new Promise<void>((resolve) => (stop = this.followed.on(resolve))));
    stop?.();
  }

  /** The oldest. There is a second only when a request is elected to refresh a flash copy meanwhile. */
  get(key: Id): Flight | undefined {
    const [oldest] = this.byKey.get(key) ?? [];
    return oldest;
  }

  /** Why the last flight brought nothing, for as long as others may still be sent here for it. */
  recentFailure(key: Id): Failure | undefined {
    return this.failures.get(key);
  }

  /** It ends by itself in time, in case the caller never says how its request went. */
  begin(key: Id): Flight {
    const flight = new Flight(this.clock);
    const open = this.byKey.get(key) ?? new Set();
    this.byKey.set(key, open.add(flight));
    const expire = (): Cancel => this.clock.after(2 * FOLLOW_MS, () => flight.end('dropped'));
    let cancel = expire();
    flight.flowed.on(() => (cancel(), (cancel = expire())));
    flight.followed.on(() => {
      this.followedAt = this.clock.now();
      this.followed.emit();
    });
    flight.ended.on((result) => {
      cancel();
      open.delete(flight);
      if (open.size === 0) this.byKey.delete(key);
      if (result === 'unshareable') this.failures.set(key, result, PASS_MS);
      if (result === 'dropped') this.failures.set(key, result, SEAT_MS);
    });
    return flight;
  }

  /** Whichever request brought the object, nobody has to wait for it any longer. */
  arrived(key: Id, isFlash: boolean): void {
    this.failures.delete(key);
    for (const flight of this.byKey.get(key) ?? []) flight.end(isFlash ? 'kept-flash' : 'kept');
  }

  close(): void {
    for (const open of this.byKey.values()) for (const flight of open) flight.end('dropped');
  }
}
