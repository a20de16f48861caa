import type { Cancel, Clock } from '../ports.ts';
import {
  LATE_TICK_MS,
  LATE_TICK_WEIGHT,
  SILENCE_TICK_MS,
  SILENT_TICKS_UNTIL_ECHO,
  STALLED_LINK_TIMEOUT_MS,
} from './constants.ts';

export interface Watched {
  readonly roundTripMs: number;
  /** Whether any answer is awaited. */
  isWaiting(): boolean;
  /** How many ticks a silence may last that began then. */
  patienceSince(time: number): number;
  /** Gives the other end something to answer at once. */
  onQuiet(): void;
  onStall(): void;
  onDeath(): void;
}

/** Tells a frozen member from one that is merely slow: the slow one still sends something, or answers an echo. */
export class Liveness {
  stalled = false;
  heardAt: number;
  private silentTicks = 0;
  private silentSince = 0;
  private probed = false;
  private cancel: Cancel | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly link: Watched,
  ) {
    this.heardAt = clock.now();
  }

  heard(): void {
    this.heardAt = this.clock.now();
    this.beginSilence();
    if (!this.stalled) return;
    this.stalled = false;
    this.stop();
  }

  /** Call whenever a question goes out. */
  watch(): void {
    if (this.cancel) return;
    this.beginSilence();
    this.scheduleTick();
  }

  stop(): void {
    this.cancel?.();
    this.cancel = undefined;
  }

  private beginSilence(): void {
    this.silentTicks = 0;
    this.silentSince = this.clock.now();
    this.probed = false;
  }

  private scheduleTick(): void {
    const delayMs = SILENCE_TICK_MS + this.link.roundTripMs;
    const lateAt = this.clock.now() + delayMs + LATE_TICK_MS;
    this.cancel = this.clock.after(delayMs, () => this.tick(this.clock.now() > lateAt ? LATE_TICK_WEIGHT : 1));
  }

  private tick(weight: number): void {
    this.cancel = undefined;
    if (!this.link.isWaiting()) return;
    this.silentTicks += weight;
    if (this.silentTicks >= this.link.patienceSince(this.silentSince)) {
      this.stalled = true;
      this.cancel = this.clock.after(STALLED_LINK_TIMEOUT_MS, () => this.link.onDeath());
      return this.link.onStall();
    }
    this.scheduleTick();
    if (this.probed || this.silentTicks < SILENT_TICKS_UNTIL_ECHO) return;
    this.probed = true;
    this.link.onQuiet();
  }
}
