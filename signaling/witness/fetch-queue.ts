import { MAX_FETCHES, MAX_FETCHES_PER_ORIGIN } from './constants.ts';

interface Line {
  running: number;
  readonly waiting: (() => void)[];
}

/** Bounds the fetches under way. Origins take turns, so that one page's hundreds of objects hold up no other site. */
export class FetchQueue {
  private readonly lines = new Map<string, Line>();
  private running = 0;

  async run<Result>(origin: string, work: () => Promise<Result>): Promise<Result> {
    const line = this.lines.get(origin) ?? { running: 0, waiting: [] };
    this.lines.set(origin, line);
    await new Promise<void>((start) => {
      line.waiting.push(start);
      this.startNext();
    });
    try {
      return await work();
    } finally {
      this.running--;
      line.running--;
      // Deleting and setting again moves the origin to the back.
      this.lines.delete(origin);
      if (line.running > 0 || line.waiting.length > 0) this.lines.set(origin, line);
      this.startNext();
    }
  }

  private startNext(): void {
    if (this.running >= MAX_FETCHES) return;
    for (const line of this.lines.values()) {
      const start = line.running < MAX_FETCHES_PER_ORIGIN ? line.waiting.shift() : undefined;
      if (!start) continue;
      this.running++;
      line.running++;
      return start();
    }
  }
}
