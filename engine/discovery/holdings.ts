import { Emitter } from '../emitter.ts';
import type { Id } from '../id.ts';
import type { Clock } from '../ports.ts';
import { Alarm, restOfGap } from '../timing.ts';
import { MAX_NEWS_INTERVAL_MS, MIN_NEWS_INTERVAL_MS, NEWS_DELAY_MS, NEWS_INTERVAL_PER_LINK_MS } from './constants.ts';

/** Takes the oldest changes out of `due`, which says of each key whether it is held. */
export function takeChanges(due: Map<Id, boolean>, limit: number): { added: Id[]; removed: Id[] } {
  const [added, removed]: [Id[], Id[]] = [[], []];
  for (const [key, held] of due) {
    if (added.length + removed.length === limit) break;
    (held ? added : removed).push(key);
    due.delete(key);
  }
  return { added, removed };
}

/** The keys that this member holds, oldest first, with changes reported in batches. */
export class Holdings {
  readonly changed = new Emitter<[added: Id[], removed: Id[]]>();
  private readonly held = new Set<Id>();
  private readonly news = new Map<Id, boolean>();
  private readonly reporting: Alarm;
  private reportedAt = -Infinity;

  constructor(
    private readonly clock: Clock,
    private readonly linkCount: () => number,
  ) {
    this.reporting = new Alarm(clock, () => this.report());
  }

  get keys(): ReadonlySet<Id> {
    return this.held;
  }

  set(key: Id, held: boolean): void {
    if (held === this.held.has(key)) return;
    if (held) this.held.add(key);
    else this.held.delete(key);
    this.news.set(key, held);
    const wantedMs = Math.max(MIN_NEWS_INTERVAL_MS, this.linkCount() * NEWS_INTERVAL_PER_LINK_MS);
    const restMs = restOfGap(this.clock, this.reportedAt, Math.min(MAX_NEWS_INTERVAL_MS, wantedMs));
    this.reporting.within(Math.max(NEWS_DELAY_MS, restMs));
  }

  close(): void {
    this.reporting.stop();
  }

  private report(): void {
    this.reportedAt = this.clock.now();
    const { added, removed } = takeChanges(this.news, Infinity);
    this.changed.emit(added, removed);
  }
}
