import { originOf } from '../http/addresses.ts';
import type { Clock } from '../ports.ts';
import { Recent } from '../recent.ts';

const MAX_ORIGINS = 512;
const REMEMBERED_MS = 30 * 60_000;
export const SAMPLES_NEEDED = 3;
/** The loser is tried again, in case things have changed: with one request in this many, once it has rested this long. */
const RETRY_EVERY = 16;
export const RETRY_AFTER_MS = 60_000;

type Side = 'origin' | 'peers';
/** `serving` is the time to hand a copy to the page, which the origin's time includes and that of peers does not. */
type Stage = Side | 'serving';
type Times = Record<Stage, { averageMs: number; samples: number }> & { asked: number; triedAt: number };

/** Small objects measure the round trip and large ones the bandwidth, so they are compared apart. */
function sizeClassOf(bytes: number): number {
  return Math.max(0, Math.floor(Math.log2(bytes / 16_384) / 3));
}

/** Undefined until both have been timed often enough. */
function winnerOf({ origin, peers, serving }: Times): Side | undefined {
  if (Math.min(origin.samples, peers.samples) < SAMPLES_NEEDED) return undefined;
  return origin.averageMs < peers.averageMs + serving.averageMs ? 'origin' : 'peers';
}

/** Learns, for each origin, whether it or the swarm delivers sooner. */
export class LatencyEstimator {
  /** By origin, and then by size class. */
  private readonly times: Recent<string, Map<number, Times>>;

  constructor(private readonly clock: Clock) {
    this.times = new Recent(clock, MAX_ORIGINS);
  }

  note(stage: Stage, url: string, bytes: number, tookMs: number): void {
    const time = this.timesFor(url, bytes)[stage];
    time.samples++;
    time.averageMs += (tookMs - time.averageMs) / Math.min(time.samples, 8);
  }

  /** Whether to leave a copy that peers have to the origin. That is also how the origin's time gets measured. */
  favoursOrigin(url: string, bytes: number): boolean {
    const times = this.timesFor(url, bytes);
    if (times.peers.samples < SAMPLES_NEEDED) return false;
    const winner = winnerOf(times);
    const turn = ++times.asked;
    const isRetry = turn % RETRY_EVERY === 0 && this.hasRested(times);
    if (isRetry || !winner) times.triedAt = this.clock.now();
    return winner ? (winner === 'origin') !== isRetry : turn % 2 === 0;
  }

  /** Then peers need not be asked how large their copy is. */
  favoursOriginAtEverySize(url: string): boolean {
    const all = [...(this.times.get(originOf(url))?.values() ?? [])];
    return all.length > 0 && all.every((times) => winnerOf(times) === 'origin' && !this.hasRested(times));
  }

  private hasRested({ triedAt }: Times): boolean {
    return this.clock.now() >= triedAt + RETRY_AFTER_MS;
  }

  private timesFor(url: string, bytes: number): Times {
    const bySize = this.times.get(originOf(url)) ?? new Map<number, Times>();
    const times = bySize.get(sizeClassOf(bytes)) ?? {
      origin: { averageMs: 0, samples: 0 },
      peers: { averageMs: 0, samples: 0 },
      serving: { averageMs: 0, samples: 0 },
      asked: 0,
      triedAt: this.clock.now(),
    };
    this.times.set(originOf(url), bySize.set(sizeClassOf(bytes), times), REMEMBERED_MS);
    return times;
  }
}
