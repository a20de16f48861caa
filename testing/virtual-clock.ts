import type { Cancel, Clock } from '../engine/ports.ts';

interface Timer {
  readonly dueAt: number;
  readonly order: number;
  run: (() => void) | undefined;
}

const earlier = (a: Timer, b: Timer): boolean => a.dueAt < b.dueAt || (a.dueAt === b.dueAt && a.order < b.order);

/** Lets every promise that can settle do so. */
const settle = (): Promise<void> => new Promise((resolve) => setImmediate(resolve));

/** Time that passes only when told to. Work under it must not wait for real I/O, WebCrypto included. */
export class VirtualClock implements Clock {
  private readonly heap: Timer[] = [];
  private timersSet = 0;

  constructor(private time = Date.UTC(2030, 0, 1)) {}

  now(): number {
    return this.time;
  }

  after(delayMs: number, run: () => void): Cancel {
    // Whole milliseconds, so that many timers share an instant and with it the cost of settling.
    const timer: Timer = { dueAt: this.time + Math.max(0, Math.ceil(delayMs)), order: this.timersSet++, run };
    this.push(timer);
    return () => (timer.run = undefined);
  }

  get pendingTimers(): number {
    return this.heap.filter((timer) => timer.run).length;
  }

  async advance(durationMs: number): Promise<void> {
    const until = this.time + durationMs;
    await settle();
    while (this.fireNext(until)) await settle();
    this.time = until;
  }

  /** Passes just as much time as `work` needs. */
  async run<Value>(work: Promise<Value>, limitMs = 3_600_000): Promise<Value> {
    const until = this.time + limitMs;
    let done = false;
    const finish = (): boolean => (done = true);
    work.then(finish, finish);
    await settle();
    while (!done) {
      if (!this.fireNext(until)) throw new Error(`The work did not finish within ${limitMs} ms of virtual time.`);
      await settle();
    }
    return work;
  }

  private fireNext(until: number): boolean {
    while (this.heap[0] && !this.heap[0].run) this.pop();
    const next = this.heap[0];
    if (!next || next.dueAt > until) return false;
    this.time = next.dueAt;
    const setBefore = this.timersSet;
    while (this.heap[0]?.dueAt === this.time && this.heap[0].order < setBefore) this.pop()?.run?.();
    return true;
  }

  private push(timer: Timer): void {
    let at = this.heap.length;
    for (let parent; at > 0 && (parent = this.heap[(at - 1) >> 1]) && earlier(timer, parent); at = (at - 1) >> 1) {
      this.heap[at] = parent;
    }
    this.heap[at] = timer;
  }

  private pop(): Timer | undefined {
    const first = this.heap[0];
    const last = this.heap.pop();
    if (!last || last === first) return first;
    let at = 0;
    for (;;) {
      const left = this.heap[2 * at + 1];
      const right = this.heap[2 * at + 2];
      const child = left && right && earlier(right, left) ? right : left;
      if (!child || !earlier(child, last)) break;
      this.heap[at] = child;
      at = 2 * at + (child === left ? 1 : 2);
    }
    this.heap[at] = last;
    return first;
  }
}
