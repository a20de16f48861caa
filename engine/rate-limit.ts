import type { Clock } from './ports.ts';

export interface Rate {
  readonly perSecond: number;
  readonly burst: number;
}

/** A token bucket. It keeps no timer, so an idle one costs nothing. */
export class RateLimit {
  private tokens: number;
  private filledAt: number;

  constructor(
    private readonly clock: Clock,
    private readonly rate: Rate,
  ) {
    this.tokens = rate.burst;
    this.filledAt = clock.now();
  }

  take(amount = 1): boolean {
    return this.reserve(amount, 0) !== undefined;
  }

  /** Books `amount` ahead and says how long to wait for it, unless that would be longer than `maxWaitMs`. */
  reserve(amount: number, maxWaitMs: number): number | undefined {
    const now = this.clock.now();
    const earned = (Math.max(0, now - this.filledAt) * this.rate.perSecond) / 1000;
    this.tokens = Math.min(this.rate.burst, this.tokens + earned);
    this.filledAt = now;
    const waitMs = (Math.max(0, amount - this.tokens) * 1000) / this.rate.perSecond;
    if (waitMs > maxWaitMs) return undefined;
    this.tokens -= amount;
    return waitMs;
  }
}
