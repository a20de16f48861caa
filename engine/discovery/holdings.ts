import { Emitter } from '../emitter.ts';
import type { Id } from '../id.ts';
import type { Clock } from '../ports.ts';
import { Alarm } from '../timing.ts';
import { NEWS_DELAY_MS } from './constants.ts';

/** The keys that this member holds, oldest first, with changes reported in batches. */
export class Holdings {
  readonly changed = new Emitter<[added: Id[], removed: Id[]]>();
  private readonly held = new Set<Id>();
  private readonly news = new Map<Id, boolean>();
  private readonly reporting: Alarm;

  constructor(clock: Clock) {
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
    this.reporting.within(NEWS_DELAY_MS);
  }

  close(): void {
    this.reporting.stop();
  }

  private report(): void {
    const keys = [...this.news.keys()];
    const added = keys.filter((key) => this.news.get(key));
    const removed = keys.filter((key) => !this.news.get(key));
    this.news.clear();
    this.changed.emit(added, removed);
  }
}
