import type { Clock } from './ports.ts';

/** Remembers things for a while, and only so many: the oldest are forgotten first, once expired or crowded out. */
export class Recent<Key, Value = true> {
  private readonly items = new Map<Key, { readonly value: Value; readonly until: number }>();

  constructor(
    private readonly clock: Clock,
    private readonly capacity: number,
  ) {}

  set(key: Key, value: Value, forMs: number): void {
    const now = this.clock.now();
    this.items.delete(key);
    this.items.set(key, { value, until: now + forMs });
    for (const [oldest, { until }] of this.items) {
      if (this.items.size <= this.capacity && until > now) break;
      this.items.delete(oldest);
    }
  }

  get(key: Key): Value | undefined {
    const item = this.items.get(key);
    if (item && item.until > this.clock.now()) return item.value;
    this.items.delete(key);
    return undefined;
  }

  delete(key: Key): void {
    this.items.delete(key);
  }
}
