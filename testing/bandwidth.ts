import type { Clock } from '../engine/ports.ts';

/** Each round hands on what flows could not use because of their other end. Three come close to max-min fairness. */
const SHARING_ROUNDS = 3;

/** One direction of a machine's connection. */
export class Line {
  bytesPerSecond = Infinity;
  /** Taken by small frames, which go ahead of the flows, and not yet made up for. */
  owedBytes = 0;
  flowCount = 0;
  /** The next three are scratch for one tick. */
  leftBytes = 0;
  claimants = 0;
  shareBytes = 0;
}

/** Bytes on their way through one uplink and one downlink. */
export interface Flow {
  readonly up: Line;
  readonly down: Line;
  /** Told what the flow has moved, at an even pace, from `fromAt` until now. Returns whether it has more. */
  move(bytes: number, fromAt: number): boolean;
}

interface Active {
  readonly flow: Flow;
  readonly up: Line;
  readonly down: Line;
  fromAt: number;
  grantedBytes: number;
}

/** Shares each line equally among its flows, as congestion control does once settled. Slow start and loss are left out. */
export class Bandwidth {
  private active: Active[] = [];
  private ticking = false;

  constructor(
    private readonly clock: Clock,
    private readonly tickMs: number,
  ) {}

  /** At least one of the flow's lines must be limited. */
  start(flow: Flow): void {
    const { up, down } = flow;
    this.active.push({ flow, up, down, fromAt: this.clock.now(), grantedBytes: 0 });
    for (const line of [up, down]) if (line.flowCount++ === 0) line.owedBytes = 0;
    this.schedule();
  }

  private schedule(): void {
    if (this.ticking || this.active.length === 0) return;
    this.ticking = true;
    this.clock.after(this.tickMs, () => this.tick());
  }

  private tick(): void {
    const now = this.clock.now();
    const moving = this.active;
    this.active = [];
    this.divide(moving);
    for (const active of moving) {
      const bytes = (active.grantedBytes * (now - active.fromAt)) / this.tickMs;
      if (active.flow.move(bytes, active.fromAt)) {
        active.fromAt = now;
        this.active.push(active);
      } else {
        active.up.flowCount--;
        active.down.flowCount--;
      }
    }
    this.ticking = false;
    this.schedule();
  }

  private divide(all: readonly Active[]): void {
    for (const active of all) active.grantedBytes = active.up.claimants = active.down.claimants = 0;
    for (const { up, down } of all) {
      if (up.claimants++ === 0) this.refill(up);
      if (down.claimants++ === 0) this.refill(down);
    }
    let hungry = all;
    for (let round = 0; round < SHARING_ROUNDS && hungry.length > 0; round++) {
      for (const { up, down } of hungry) {
        up.shareBytes = up.leftBytes / up.claimants;
        down.shareBytes = down.leftBytes / down.claimants;
      }
      for (const active of hungry) {
        const { up, down } = active;
        const bytes = Math.min(up.shareBytes, down.shareBytes);
        active.grantedBytes += bytes;
        up.leftBytes -= bytes;
        down.leftBytes -= bytes;
      }
      hungry = hungry.filter(({ up, down }) => {
        if (up.leftBytes >= 1 && down.leftBytes >= 1) return true;
        up.claimants--;
        down.claimants--;
        return false;
      });
    }
  }

  private refill(line: Line): void {
    const tickBytes = (line.bytesPerSecond * this.tickMs) / 1000;
    const repaidBytes = Math.min(line.owedBytes, tickBytes);
    line.owedBytes -= repaidBytes;
    line.leftBytes = tickBytes - repaidBytes;
  }
}
