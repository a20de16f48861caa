import { PIECE_BYTES } from '../engine/overlay/framing.ts';
import type { Cancel, Clock } from '../engine/ports.ts';
import type { Bandwidth, Flow, Line } from './bandwidth.ts';

/** As on a real channel: a frame is taken once less than this is waiting ahead of it. */
const HIGH_WATER_BYTES = 512 * 1024;
/** A frame of a packet or two slips in between the packets of other pipes. */
const SMALL_BYTES = 2400;

export interface Parcel {
  readonly bytes: number;
  readonly arrive: () => void;
  /** A piece other than the last has arrived. */
  readonly progress?: () => void;
}

interface Queued {
  readonly parcel: Parcel;
  /** Where it starts and ends among all the bytes that were ever queued. */
  readonly start: number;
  readonly end: number;
  piecesLeft: number;
  readonly pieceBytes: number;
}

export interface Path {
  readonly up: Line;
  readonly down: Line;
  readonly latencyMs: () => number;
}

/** One direction of an ordered, reliable connection. */
export class Pipe implements Flow {
  readonly up: Line;
  readonly down: Line;
  private queue: Queued[] = [];
  private readonly blocked: { readonly start: number; readonly taken: Cancel }[] = [];
  private queuedBytes = 0;
  private movedBytes = 0;
  private lastArrivalAt = 0;

  constructor(
    private readonly clock: Clock,
    private readonly bandwidth: Bandwidth,
    private readonly path: Path,
  ) {
    this.up = path.up;
    this.down = path.down;
  }

  /** Returns a promise only when the sender has to wait for room. */
  send(parcel: Parcel): Promise<void> | undefined {
    const { bytes } = parcel;
    const bytesPerSecond = Math.min(this.up.bytesPerSecond, this.down.bytesPerSecond);
    if (this.queue.length === 0 && (bytes <= SMALL_BYTES || bytesPerSecond === Infinity)) {
      this.up.owedBytes += bytes;
      this.down.owedBytes += bytes;
      this.deliver(this.clock.now() + (bytes * 1000) / bytesPerSecond, parcel.arrive);
      return undefined;
    }
    if (this.queue.length === 0) {
      this.movedBytes = this.queuedBytes;
      this.bandwidth.start(this);
    }
    const start = this.queuedBytes;
    const pieces = parcel.progress ? Math.ceil(bytes / PIECE_BYTES) : 1;
    this.queuedBytes += bytes;
    this.queue.push({ parcel, start, end: this.queuedBytes, piecesLeft: pieces, pieceBytes: bytes / pieces });
    if (start - this.movedBytes < HIGH_WATER_BYTES) return undefined;
    return new Promise((taken) => this.blocked.push({ start, taken }));
  }

  move(bytes: number, fromAt: number): boolean {
    const before = this.movedBytes;
    this.movedBytes += bytes;
    for (let first; (first = this.queue[0]);) {
      const pieceEnd = first.end - (first.piecesLeft - 1) * first.pieceBytes;
      if (!(pieceEnd <= this.movedBytes)) break;
      const sentAt = fromAt + ((this.clock.now() - fromAt) * (pieceEnd - before)) / bytes;
      if (--first.piecesLeft === 0) this.queue.shift();
      const { arrive, progress = arrive } = first.parcel;
      this.deliver(sentAt, first.piecesLeft === 0 ? arrive : progress);
    }
    while (this.blocked[0] && this.blocked[0].start - this.movedBytes < HIGH_WATER_BYTES) this.blocked.shift()?.taken();
    return this.queue.length > 0;
  }

  /** What has not left yet is lost. Nothing may be sent afterwards. */
  close(): void {
    this.queue = [];
    for (const { taken } of this.blocked.splice(0)) taken();
  }

  private deliver(sentAt: number, run: () => void): void {
    this.lastArrivalAt = Math.max(this.lastArrivalAt, sentAt + this.path.latencyMs());
    this.clock.after(this.lastArrivalAt - this.clock.now(), run);
  }
}
