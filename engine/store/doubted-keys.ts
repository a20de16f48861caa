import type { Id } from '../id.ts';
import type { Backlog } from './backlog.ts';
import { MAX_BACKLOG_CHANGES } from './constants.ts';

/** Keys that have lost an entry. With no index in memory, only the disk can tell whether it was their last. */
export class DoubtedKeys {
  private readonly doubted = new Set<Id>();
  /** Reported as gone while the disk could not be asked. */
  private readonly givenUp = new Set<Id>();

  constructor(
    private readonly backlog: Backlog,
    private readonly onKey: (key: Id, held: boolean) => void,
  ) {}

  get size(): number {
    return this.doubted.size;
  }

  add(key: Id): void {
    this.doubted.add(key);
  }

  async resolve(isStored: (key: Id) => Promise<boolean>): Promise<void> {
    for (const key of [...this.doubted]) {
      // Taken out first, so that a doubt that arises while the disk answers is looked into again.
      if (!this.doubted.delete(key)) continue;
      const stored = await isStored(key).catch((error: unknown) => {
        this.doubted.add(key);
        throw error;
      });
      const held = stored || this.isAwaitingWrite(key);
      const wasGivenUp = this.givenUp.delete(key);
      if (!held || wasGivenUp) this.onKey(key, held);
    }
  }

  /** What is on a disk that does not answer cannot be served. */
  giveUp(): void {
    for (const key of [...this.doubted]) {
      this.doubted.delete(key);
      if (this.isAwaitingWrite(key)) continue;
      if (this.givenUp.size < MAX_BACKLOG_CHANGES) this.givenUp.add(key);
      this.onKey(key, false);
    }
  }

  reconsider(): void {
    for (const key of this.givenUp) this.doubted.add(key);
  }

  private isAwaitingWrite(key: Id): boolean {
    return this.backlog.writes().some((write) => write.key === key);
  }
}
