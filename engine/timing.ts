import type { Cancel, Clock, Random, Signal } from './ports.ts';

export const DAY_MS = 24 * 3_600_000;

export function sleep(clock: Clock, delayMs: number): Promise<void> {
  return new Promise((resolve) => clock.after(delayMs, resolve));
}

/** Stops waiting when the signal aborts. The work itself goes on. */
export function unlessAborted<Value>(signal: Signal | undefined, work: Promise<Value>): Promise<Value | undefined> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const stop = (): void => {
      signal.removeEventListener('abort', stop);
      resolve(undefined);
    };
    signal.addEventListener('abort', stop);
    work.then(resolve, reject).finally(stop);
    if (signal.aborted) stop();
  });
}

/** Stops waiting after `timeoutMs`, or when the signal aborts. The work itself goes on. */
export function within<Value>(
  clock: Clock,
  timeoutMs: number,
  work: Promise<Value>,
  signal?: Signal,
): Promise<Value | undefined> {
  let cancel: Cancel | undefined;
  const timed = new Promise<Value | undefined>((resolve, reject) => {
    cancel = clock.after(timeoutMs, () => resolve(undefined));
    work.then(resolve, reject);
  });
  return unlessAborted(signal, timed).finally(cancel);
}

/** Between 75% and 125% of `delayMs`, so that members who started together do not stay in step. */
export function jittered(random: Random, delayMs: number): number {
  return delayMs * (0.75 + random.fraction() / 2);
}

/** What is left of a gap that began at `since`. The clock may have been set back meanwhile. */
export function restOfGap(clock: Clock, since: number, gapMs: number): number {
  return gapMs - Math.max(0, clock.now() - since);
}

/** Timers stand still while a computer sleeps, and ignore a clock that is set. One this late may have long to run. */
const OVERDUE_MS = 1000;

/** A timer that is set at most once. Of several requests the earliest stands, which merges bursts of work. */
export class Alarm {
  private cancel: Cancel | undefined;
  private dueAt = Infinity;
  private delayMs = 0;
  private stopped = false;

  constructor(
    private readonly clock: Clock,
    private readonly ring: () => void,
  ) {}

  get isSet(): boolean {
    return this.cancel !== undefined;
  }

  within(delayMs: number): void {
    const now = this.clock.now();
    const isOverdue = now > this.dueAt + OVERDUE_MS;
    if (this.stopped || (isOverdue ? delayMs >= this.delayMs : now + delayMs >= this.dueAt)) return;
    this.clear();
    this.dueAt = now + delayMs;
    this.delayMs = delayMs;
    this.cancel = this.clock.after(delayMs, () => {
      this.clear();
      this.ring();
    });
  }

  clear(): void {
    this.cancel?.();
    this.cancel = undefined;
    this.dueAt = Infinity;
  }

  /** For good: work that finishes later cannot set it again. */
  stop(): void {
    this.stopped = true;
    this.clear();
  }
}

/** The first result that is not undefined, without waiting for the rest. */
export function firstFound<Value>(attempts: readonly Promise<Value | undefined>[]): Promise<Value | undefined> {
  return new Promise((resolve, reject) => {
    const settled = attempts.map(async (attempt) => {
      const value = await attempt;
      if (value !== undefined) resolve(value);
    });
    Promise.all(settled).then(() => resolve(undefined), reject);
  });
}
