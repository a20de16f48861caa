import type { Id } from '../id.ts';
import { type Backlog, type Change, isPurged, type Purge, type Write } from './backlog.ts';
import { ENTRY_PAGE_LENGTH, KEY_PAGE_LENGTH, MAX_WRITE_ATTEMPTS } from './constants.ts';
import type { DiskReader } from './disk-reader.ts';
import type { DiskSpace } from './disk-space.ts';
import { isDiskFull } from './disk.ts';
import { heldBytes } from './held.ts';

export interface WriterEvents {
  onSaved(version: Id): void;
  /** The disk may have lost the key's last entry. */
  onDoubt(key: Id): void;
  onFault(error: unknown): void;
}

/** Applies one item of the backlog at a time. When the disk fails it throws, and the item stays for another try. */
export class DiskWriter {
  constructor(
    private readonly backlog: Backlog,
    private readonly space: DiskSpace,
    private readonly reader: DiskReader,
    private readonly events: WriterEvents,
  ) {}

  async purge(purge: Purge): Promise<void> {
    await (purge.matches ? this.removeMatching(purge) : this.clear());
    await this.reader.drained();
    this.backlog.purges.delete(purge);
  }

  /** False when the change has to be applied again. */
  async change(version: Id, change: Change): Promise<boolean> {
    if (change.kind === 'update') await this.space.update(change.entry);
    else if (change.kind === 'remove' || change.attempts >= MAX_WRITE_ATTEMPTS) {
      await this.space.remove([{ version, key: change.key }]);
    } else if (!(await this.write(version, change))) return false;
    await this.reader.drained();
    this.backlog.settle(version, change);
    return true;
  }

  private async write(version: Id, write: Write): Promise<boolean> {
    write.attempts++;
    try {
      if (await this.space.write(write)) this.events.onSaved(version);
      else await this.space.remove([{ version, key: write.key }]);
      return true;
    } catch (error) {
      if (!isDiskFull(error)) throw error;
      this.events.onFault(error);
      if (write.attempts < MAX_WRITE_ATTEMPTS) await this.space.yieldRoom(heldBytes(write));
      return false;
    }
  }

  private async removeMatching(purge: Purge): Promise<void> {
    let after: Id | undefined;
    do {
      const rows = await this.space.ask((disk) => disk.rowPage(after, ENTRY_PAGE_LENGTH));
      const matching = rows.filter((row) => {
        const stored = this.reader.decode(row);
        return stored && isPurged(purge, stored);
      });
      await this.space.remove(matching);
      after = rows.at(-1)?.version;
    } while (after !== undefined);
  }

  private async clear(): Promise<void> {
    let after: Id | undefined;
    do {
      const keys = await this.space.ask((disk) => disk.keyPage(after, KEY_PAGE_LENGTH));
      for (const key of keys) this.events.onDoubt(key);
      after = keys.at(-1);
    } while (after !== undefined);
    await this.space.clear();
  }
}
