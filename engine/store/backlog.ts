import type { Id } from '../id.ts';
import { MAX_BACKLOG_BYTES, MAX_BACKLOG_CHANGES } from './constants.ts';
import type { Entry } from './entry.ts';
import { type Held, heldBytes } from './held.ts';

export type Write = { readonly kind: 'write'; readonly key: Id; attempts: number } & Held;
export type Change =
  | Write
  | { readonly kind: 'update'; readonly key: Id; readonly entry: Entry }
  | { readonly kind: 'remove'; readonly key: Id };

export interface Purge {
  /** Undefined for everything, rows that cannot be read included. */
  readonly matches?: (entry: Entry) => boolean;
  /** Versions whose rows were out of date when the purge was asked for, and whose newer entries did not match. */
  readonly spared: ReadonlySet<Id>;
}

/**
 * How the disk differs from what it should hold. Reads look through it, so a change counts from the moment that it is
 * asked for, however long the disk takes. Purges are applied before changes, and so spare what was put after them.
 */
export class Backlog {
  readonly changes = new Map<Id, Change>();
  readonly purges = new Set<Purge>();
  private readonly unwritten = new Map<Id, Write>();
  /** Of the objects that are still to be written. */
  bytes = 0;

  write({ entry, chunks }: Held): void {
    const { key, version } = entry.record;
    const fits = this.bytes + heldBytes({ entry, chunks }) <= MAX_BACKLOG_BYTES;
    // Even without the new object, an earlier entry of this version must not stay on the disk.
    this.set(version, fits ? { kind: 'write', key, entry, chunks, attempts: 0 } : { kind: 'remove', key });
  }

  update(entry: Entry): void {
    const { key, version } = entry.record;
    const earlier = this.changes.get(version);
    if (earlier?.kind === 'remove') return;
    this.set(version, earlier?.kind === 'write' ? { ...earlier, entry } : { kind: 'update', key, entry });
  }

  remove(version: Id, key: Id): void {
    this.set(version, { kind: 'remove', key });
  }

  purge(matches?: (entry: Entry) => boolean): Purge {
    const spared = new Set<Id>();
    for (const [version, change] of this.changes) {
      if (!matches) this.settle(version, change);
      else if (change.kind === 'remove') continue;
      else if (matches(change.entry)) this.remove(version, change.key);
      else spared.add(version);
    }
    if (!matches) this.purges.clear();
    const purge = { matches, spared };
    this.purges.add(purge);
    return purge;
  }

  /** Forgets a change, unless a later one has taken its place. */
  settle(version: Id, change: Change): void {
    if (this.changes.get(version) !== change) return;
    this.changes.delete(version);
    this.unwritten.delete(version);
    this.bytes -= bytesHeldBy(change);
  }

  isOverfull(): boolean {
    return this.changes.size > MAX_BACKLOG_CHANGES;
  }

  written(version: Id): Held | undefined {
    return this.unwritten.get(version);
  }

  writes(): Write[] {
    return [...this.unwritten.values()];
  }

  /** What has become of an entry that was read from the disk. */
  current(stored: Entry): Entry | undefined {
    const change = this.changes.get(stored.record.version);
    if (change?.kind === 'write') return change.entry;
    if (change?.kind === 'remove' || [...this.purges].some((purge) => isPurged(purge, stored))) return undefined;
    return change?.entry ?? stored;
  }

  private set(version: Id, change: Change): void {
    this.bytes += bytesHeldBy(change) - bytesHeldBy(this.changes.get(version));
    this.changes.set(version, change);
    if (change.kind === 'write') this.unwritten.set(version, change);
    else this.unwritten.delete(version);
  }
}

export function isPurged({ matches, spared }: Purge, stored: Entry): boolean {
  return !spared.has(stored.record.version) && (matches?.(stored) ?? true);
}

function bytesHeldBy(change: Change | undefined): number {
  return change?.kind === 'write' ? heldBytes(change) : 0;
}
