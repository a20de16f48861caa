import type { Cancel, Clock } from '../ports.ts';
import { SILENCE_TICK_MS, SILENT_TICKS, SILENT_TICKS_IN_TRANSFER, STALLED_LINK_TIMEOUT_MS } from './constants.ts';

export interface Watched {
  readonly roundTripMs: number;
  /** Whether any answer is awaited. */
  isWaiting(): boolean;
  isInTransfer(): boolean;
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
  private cancel: Cancel | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly link: Watched,
  ) {
    this.heardAt = clock.now();
  }

  heard(): void {
    this.heardAt = this.clock.now();
    this.silentTicks = 0;
    if (!this.stalled) return;
    this.stalled = false;
    this.stop();
  }

  /** Call whenever a question goes out. */
  watch(): void {
    this.cancel ??= this.clock.after(SILENCE_TICK_MS + this.link.roundTripMs, () => this.tick());
  }

  stop(): void {
    this.cancel?.();
    this.cancel = undefined;
    this.silentTicks = 0;
  }

  private tick(): void {
    this.cancel = undefined;
    if (!this.link.isWaiting()) return this.stop();
    this.silentTicks++;
    if (this.silentTicks >= (this.link.isInTransfer() ? SILENT_TICKS_IN_TRANSFER : SILENT_TICKS)) {
      this.stalled = true;
      this.cancel = this.clock.after(STALLED_LINK_TIMEOUT_MS, () => this.link.onDeath());
      return this.link.onStall();
    }
    this.watch();
    if (this.silentTicks === 2) this.link.onQuiet();
  }
}
