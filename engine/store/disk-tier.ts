import type { Id } from '../id.ts';
import type { Clock } from '../ports.ts';
import { Alarm } from '../timing.ts';
import { Backlog, type Purge } from './backlog.ts';
import * as limits from './constants.ts';
import { DiskReader } from './disk-reader.ts';
import { DiskSpace } from './disk-space.ts';
import { DiskWriter } from './disk-writer.ts';
import { type Disk, DiskError } from './disk.ts';
import { DoubtedKeys } from './doubted-keys.ts';
import type { EvictionPolicy } from './eviction.ts';
import { type Held, heldBytes } from './held.ts';

export interface DiskTierOptions {
  readonly clock: Clock;
  readonly disk: Disk;
  readonly limitBytes: number;
  readonly eviction: EvictionPolicy;
  onSaved(version: Id, saved: boolean): void;
  onKey(key: Id, held: boolean): void;
  onFault(error: unknown): void;
}

/** Decides when the disk is worked on: one job at a time while it is well, and not at all for a while after it fails. */
export class DiskTier {
  readonly backlog = new Backlog();
  readonly reader: DiskReader;
  private readonly space: DiskSpace;
  private readonly writer: DiskWriter;
  private readonly waiting = new Map<Id | Purge, (() => void)[]>();
  private readonly doubted = new DoubtedKeys(this.backlog, (key, held) => this.options.onKey(key, held));
  private readonly lull: Alarm;
  /** After a failure it rings when it is time for another try. */
  private readonly sweeping: Alarm;
  private state: 'unopened' | 'well' | 'failed' | 'retrying' | 'closed' = 'unopened';
  private working: Promise<void> | undefined;
  private sweepDue = false;
  /** So much has come without a lull that it is a download and no page. */
  private isPressed = false;
  private retryMs = limits.FIRST_RETRY_MS;

  constructor(private readonly options: DiskTierOptions) {
    const { clock, disk, eviction, limitBytes } = options;
    this.lull = new Alarm(clock, () => this.wake());
    this.sweeping = new Alarm(clock, () => this.retryAndSweep());
    this.reader = new DiskReader(clock, disk, this.backlog, {
      isUsable: () => this.isUsable(),
      onFailure: (error) => this.fail(error),
      onCorrupt: ({ version, key }, error) => {
        if (this.backlog.changes.has(version)) return;
        options.onFault(error);
        this.backlog.remove(version, key);
        this.wake();
      },
    });
    this.space = new DiskSpace(clock, disk, eviction, limitBytes, ({ version, key }) => {
      options.onSaved(version, false);
      this.doubted.add(key);
    });
    this.writer = new DiskWriter(this.backlog, this.space, this.reader, {
      onSaved: (version) => options.onSaved(version, true),
      onDoubt: (key) => this.doubted.add(key),
      onFault: (error) => options.onFault(error),
    });
    this.sweepWithin(limits.SWEEP_INTERVAL_MS);
  }

  /** An object that could never fit is not queued, but still replaces an earlier entry of its version. */
  queue(held: Held): void {
    const { key, version } = held.entry.record;
    this.reader.noteKey(key);
    if (heldBytes(held) <= this.space.limitBytes) this.backlog.write(held);
    else this.backlog.remove(version, key);
  }

  /** Resolves when that item of the backlog is on the disk, or the disk has failed. */
  applied(item: Id | Purge): Promise<void> {
    if (!this.isUsable()) {
      if (this.backlog.isOverfull()) this.abandonBacklog();
      return Promise.resolve();
    }
    return new Promise((resolve) => {
      this.waiting.set(item, [...(this.waiting.get(item) ?? []), resolve]);
      this.wake();
    });
  }

  /** Puts off the backlog until no more has come for a moment, or it presses. */
  applyInLull(): void {
    this.isPressed = (this.isPressed && this.lull.isSet) || this.backlog.bytes >= limits.PRESSING_BACKLOG_BYTES;
    this.lull.clear();
    if (!this.isUsable() && this.backlog.isOverfull()) this.abandonBacklog();
    this.lull.within(limits.WRITE_LULL_MS);
    this.wake();
  }

  /** Finds out whether the key is still held, and calls `onKey` if it is not. */
  doubt(key: Id): void {
    this.doubted.add(key);
    if (this.isUsable()) this.wake();
    else this.doubted.giveUp();
  }

  use(version: Id): void {
    if (!this.isUsable()) return;
    this.space.use(version);
    this.sweepWithin(limits.USE_FLUSH_DELAY_MS);
  }

  setLimit(bytes: number): void {
    this.space.limitBytes = bytes;
    this.sweep();
  }

  async close(): Promise<void> {
    this.lull.stop();
    // An erasure that is still owed deserves a last try.
    this.retryAndSweep();
    while (this.working) await this.working;
    this.state = 'closed';
    this.sweeping.stop();
    await this.closeDisk();
  }

  private isUsable(): boolean {
    return this.state === 'unopened' || this.state === 'well';
  }

  private mayWork(): boolean {
    return this.isUsable() || this.state === 'retrying';
  }

  private hasWork(): boolean {
    const { changes, purges } = this.backlog;
    const due = this.lull.isSet && !this.isPressed ? 0 : changes.size;
    return this.mayWork() && (this.sweepDue || due + purges.size + this.doubted.size + this.waiting.size > 0);
  }

  private wake(): void {
    if (this.working || !this.hasWork()) return;
    this.working = Promise.resolve()
      .then(() => this.workOnce())
      .catch((error: unknown) => {
        if (error instanceof DiskError && error.reason === 'silent') void this.closeDisk();
        this.fail(error);
      })
      .finally(() => {
        this.working = undefined;
        this.wake();
      });
  }

  private async workOnce(): Promise<void> {
    if (this.state === 'unopened' || this.state === 'retrying') await this.open();
    const [purge] = this.backlog.purges;
    const [change] = this.backlog.changes;
    if (purge) await this.writer.purge(purge);
    else if (change) {
      if (await this.writer.change(...change)) this.retryMs = limits.FIRST_RETRY_MS;
    } else if (this.sweepDue) {
      this.sweepDue = false;
      await this.space.sweep();
      this.retryMs = limits.FIRST_RETRY_MS;
      this.sweepWithin(limits.SWEEP_INTERVAL_MS);
    }
    const wasCleared = purge !== undefined && !purge.matches;
    await this.doubted.resolve(async (key) => !wasCleared && this.isStored(key));
    const { changes, purges } = this.backlog;
    // A clear takes over the items that came before it, so they are done when it is.
    if ([...purges].some(({ matches }) => !matches)) return;
    this.release((item) => !(typeof item === 'string' ? changes.has(item) : purges.has(item)));
  }

  private async open(): Promise<void> {
    await this.space.open();
    if (!this.mayWork()) return;
    this.state = 'well';
    this.doubted.reconsider();
  }

  private async isStored(key: Id): Promise<boolean> {
    return this.reader.current(await this.space.ask((disk) => disk.rows(key))).length > 0;
  }

  private abandonBacklog(): void {
    for (const { key } of this.backlog.writes()) this.doubted.add(key);
    this.backlog.purge();
    this.doubted.giveUp();
  }

  private release(isDone: (item: Id | Purge) => boolean): void {
    for (const [item, waiters] of this.waiting) {
      if (!isDone(item)) continue;
      this.waiting.delete(item);
      for (const resolve of waiters) resolve();
    }
  }

  private fail(error: unknown): void {
    if (!this.mayWork()) return;
    this.state = 'failed';
    this.sweeping.clear();
    this.sweeping.within(this.retryMs);
    this.retryMs = Math.min(2 * this.retryMs, limits.MAX_RETRY_MS);
    this.release(() => true);
    this.doubted.giveUp();
    this.options.onFault(error);
  }

  private sweepWithin(delayMs: number): void {
    if (this.isUsable()) this.sweeping.within(delayMs);
  }

  private sweep(): void {
    this.sweepDue = true;
    this.wake();
  }

  private retryAndSweep(): void {
    if (this.state === 'failed') this.state = 'retrying';
    this.sweep();
  }

  private closeDisk(): Promise<void> {
    return this.space.ask((disk) => disk.close()).catch((error: unknown) => this.options.onFault(error));
  }
}
