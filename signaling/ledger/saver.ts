import { Alarm, type Clock, restOfGap } from '../../engine/index.ts';
import { MAX_SAVE_GAP_MS, MIN_SAVE_GAP_MS, SAVED_BYTES_PER_MS } from './constants.ts';

/** Writes one file soon after it has changed, one write at a time, and again until a write succeeds. */
export class Saver {
  /** Why the last write failed. */
  failure: { readonly error: unknown } | undefined;
  private readonly due: Alarm;
  private next: { readonly done: Promise<boolean>; readonly finish: (isSaved: Promise<boolean>) => void } | undefined;
  private last = Promise.resolve(true);
  private startedAt = -Infinity;
  private gapMs = MIN_SAVE_GAP_MS;
  private isClosed = false;

  constructor(
    private readonly clock: Clock,
    /** Takes what it writes before it first waits, and resolves with the size. */
    private readonly write: () => Promise<number>,
    private readonly onFailure: (error: unknown) => void,
  ) {
    this.due = new Alarm(clock, () => void this.now());
  }

  changed(delayMs = 0): void {
    if (this.isClosed) return;
    if (!this.next) {
      let finish: (isSaved: Promise<boolean>) => void = () => undefined;
      const done = new Promise<boolean>((resolve) => (finish = resolve));
      this.next = { done, finish };
    }
    this.due.within(Math.max(delayMs, restOfGap(this.clock, this.startedAt, this.gapMs)));
  }

  /** Whether all changes so far have reached the disk, once their turn has come. */
  saved(): Promise<boolean> {
    return this.isClosed ? this.last.then(() => false) : (this.next?.done ?? this.last);
  }

  /** The same, without waiting for their turn. */
  now(): Promise<boolean> {
    const { next } = this;
    if (!next) return this.last;
    this.next = undefined;
    this.due.clear();
    this.startedAt = this.clock.now();
    next.finish((this.last = this.last.then(() => this.attempt())));
    return this.last;
  }

  async close(): Promise<void> {
    await this.last;
    this.isClosed = true;
    this.due.stop();
    await this.now();
  }

  private async attempt(): Promise<boolean> {
    try {
      const bytes = await this.write();
      this.gapMs = Math.min(MAX_SAVE_GAP_MS, MIN_SAVE_GAP_MS + bytes / SAVED_BYTES_PER_MS);
      this.failure = undefined;
      return true;
    } catch (error) {
      if (!this.failure) this.onFailure(error);
      this.failure = { error };
      this.gapMs = MAX_SAVE_GAP_MS;
      this.changed();
      return false;
    }
  }
}
