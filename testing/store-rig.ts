import type { Id } from '../engine/id.ts';
import type { Entry } from '../engine/store/entry.ts';
import { ObjectStore, type ObjectStoreOptions } from '../engine/store/object-store.ts';
import { MemoryDisk } from './memory-disk.ts';
import { idOf, type Sample, sampleChunks, sampleEntry } from './store-samples.ts';
import { VirtualClock } from './virtual-clock.ts';

/** A store on a `MemoryDisk` in virtual time, with all that it has reported. */
export class StoreRig {
  readonly clock = new VirtualClock();
  readonly announced = new Set<Id>();
  readonly faults: unknown[] = [];
  readonly store: ObjectStore;

  constructor(
    options: Partial<ObjectStoreOptions> = {},
    readonly disk = new MemoryDisk(),
  ) {
    this.store = new ObjectStore({
      clock: this.clock,
      disk,
      memoryLimitBytes: 1e6,
      diskLimitBytes: 1e9,
      onKey: (key, held) => void (held ? this.announced.add(key) : this.announced.delete(key)),
      onFault: (error) => void this.faults.push(error),
      ...options,
    });
  }

  async put(sample: Sample): Promise<Entry> {
    const entry = sampleEntry(sample);
    await this.store.put(entry, sampleChunks(entry));
    return entry;
  }

  async versionsUnder(key: number): Promise<number[]> {
    return (await this.store.entries(idOf(key))).map(({ record }) => numberOf(record.version));
  }

  async scanned(): Promise<Entry[]> {
    const entries: Entry[] = [];
    for await (const page of this.store.scan()) entries.push(...page);
    return entries;
  }

  async versionsHeld(): Promise<number[]> {
    return inOrder((await this.scanned()).map(({ record }) => record.version));
  }

  versionsOnDisk(): number[] {
    return inOrder(this.disk.objects.keys());
  }

  keysAnnounced(): number[] {
    return inOrder(this.announced);
  }
}

function numberOf(id: Id): number {
  return parseInt(id, 16);
}

function inOrder(ids: Iterable<Id>): number[] {
  return [...ids].sort().map(numberOf);
}
