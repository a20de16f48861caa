import { writeFile } from 'node:fs/promises';
import * as v from 'valibot';
import { bytesUpTo, id, whole } from '../../engine/codec.ts';
import type { Id } from '../../engine/id.ts';
import {
  type Disk,
  DiskError,
  type Listing,
  type Row,
  type Standing,
  type StoredObject,
  type Totals,
} from '../../engine/store/disk.ts';
import { Catalogue, type Item } from './catalogue.ts';
import { isOutOfRoom, readExactly, Shelf } from './shelf.ts';
import { Turns } from './turns.ts';

const noteSchema = v.object({
  listing: v.object({
    version: id,
    key: id,
    entryBytes: whole,
    chunkBytes: whole,
    keepUntil: v.number(),
    rank: v.number(),
    usedAt: v.number(),
    uses: v.number(),
  }),
  entry: bytesUpTo(Infinity),
  chunkSizes: v.array(whole),
});
type Note = v.InferOutput<typeof noteSchema>;

const sum = (sizes: readonly number[]): number => sizes.reduce((total, size) => total + size, 0);

/** An object whose note has been damaged gets an empty entry, which the store finds corrupt and removes. */
function rowOf({ listing: { version, key } }: Item, note: Note | undefined): Row {
  return { version, key, entry: note?.entry ?? new Uint8Array() };
}

/** The engine's objects in a folder. */
export class FileDisk implements Disk {
  private readonly shelf: Shelf<Note>;
  private readonly turns = new Turns();
  private opening: Promise<Catalogue> | undefined;
  /** Standings change with every use, and losing one costs little. So they are saved only on closing. */
  private readonly reranked = new Set<Id>();

  constructor(folder: string) {
    this.shelf = new Shelf(folder, noteSchema);
  }

  rows(key: Id): Promise<Row[]> {
    return this.look((catalogue) => this.rowsOf(catalogue.under(key)), key);
  }

  read(version: Id, index?: number): Promise<StoredObject | undefined> {
    return this.look(async (catalogue) => {
      const item = catalogue.get(version);
      if (!item) return undefined;
      const note = await this.shelf.readNote(item.name);
      return { row: rowOf(item, note), chunks: await this.chunksOf(item, note?.chunkSizes ?? [], index) };
    }, version);
  }

  rowPage(after: Id | undefined, length: number): Promise<Row[]> {
    return this.look((catalogue) => this.rowsOf(catalogue.page(after, length)));
  }

  keyPage(after: Id | undefined, length: number): Promise<Id[]> {
    return this.look((catalogue) => catalogue.keyPage(after, length));
  }

  lowest(length: number): Promise<Listing[]> {
    return this.look((catalogue) => catalogue.lowest(length));
  }

  expired(now: number, length: number): Promise<Listing[]> {
    return this.look((catalogue) => catalogue.expired(now, length));
  }

  totals(): Promise<Totals> {
    return this.look((catalogue) => catalogue.totals);
  }

  write(listing: Listing, entry: Uint8Array, chunks: readonly Uint8Array[]): Promise<Totals> {
    const work = async (catalogue: Catalogue): Promise<void> => {
      const draft = await this.shelf.draft();
      try {
        await writeFile(draft.file, chunks);
        await this.shelf.commit(draft, { listing, entry, chunkSizes: chunks.map(({ length }) => length) });
      } catch (error) {
        await this.shelf.remove(draft.name);
        throw error;
      } finally {
        await draft.file.close();
      }
      const replaced = catalogue.get(listing.version);
      catalogue.set({ name: draft.name, listing });
      if (replaced) await this.shelf.remove(replaced.name);
    };
    return this.change(work, [listing.version, listing.key]);
  }

  rewrite(version: Id, entry: Uint8Array, keepUntil: number): Promise<Totals> {
    return this.change(async (catalogue) => {
      const item = catalogue.get(version);
      const note = item && (await this.shelf.readNote(item.name));
      if (!item || !note) return;
      const listing = { ...item.listing, keepUntil, entryBytes: entry.length };
      await this.shelf.writeNote(item.name, { ...note, listing, entry });
      catalogue.set({ ...item, listing });
    });
  }

  async rerank(versions: readonly Id[], standingOf: (listing: Listing) => Standing): Promise<void> {
    await this.change((catalogue) => {
      for (const { name, listing } of versions.flatMap((version) => catalogue.get(version) ?? [])) {
        const { rank, usedAt, uses } = standingOf(listing);
        catalogue.set({ name, listing: { ...listing, rank, usedAt, uses } });
        this.reranked.add(listing.version);
      }
    });
  }

  remove(versions: readonly Id[]): Promise<Totals> {
    return this.change((catalogue) => this.erase(catalogue, versions));
  }

  async clear(): Promise<void> {
    await this.change((catalogue) => {
      const versions = catalogue.lowest(Infinity).map(({ version }) => version);
      return this.erase(catalogue, versions.reverse());
    });
  }

  close(): Promise<void> {
    return this.turns.change(async () => {
      const catalogue = await this.opening?.catch(() => undefined);
      const items = [...this.reranked].flatMap((version) => catalogue?.get(version) ?? []);
      this.opening = undefined;
      this.reranked.clear();
      for (const { name, listing } of items) {
        const note = await this.shelf.readNote(name);
        if (note) await this.shelf.writeNote(name, { ...note, listing }).catch(() => undefined);
      }
    });
  }

  private look<Result>(work: (catalogue: Catalogue) => Result | Promise<Result>, only?: Id): Promise<Result> {
    return this.turns.read(async () => work(await this.open()), only);
  }

  private change(work: (catalogue: Catalogue) => void | Promise<void>, only?: readonly Id[]): Promise<Totals> {
    return this.turns.change(async () => {
      try {
        const catalogue = await this.open();
        await work(catalogue);
        return catalogue.totals;
      } catch (cause) {
        throw isOutOfRoom(cause) ? new DiskError('full', 'The disk is full.', { cause }) : cause;
      }
    }, only);
  }

  private open(): Promise<Catalogue> {
    this.opening ??= this.scan().catch((error: unknown) => {
      this.opening = undefined;
      throw error;
    });
    return this.opening;
  }

  private async scan(): Promise<Catalogue> {
    const items = new Map<Id, Item>();
    const doubles: string[] = [];
    await this.shelf.scan((name, { listing }) => {
      // A crash amid a replacement leaves both, and either is whole.
      if (items.has(listing.version)) doubles.push(name);
      else items.set(listing.version, { name, listing });
    });
    for (const name of doubles) await this.shelf.remove(name);
    return new Catalogue(items);
  }

  private async erase(catalogue: Catalogue, versions: readonly Id[]): Promise<void> {
    for (const version of versions) {
      const item = catalogue.get(version);
      if (item) await this.shelf.remove(item.name);
      catalogue.delete(version);
      this.reranked.delete(version);
    }
  }

  private rowsOf(items: readonly Item[]): Promise<Row[]> {
    return Promise.all(items.map(async (item) => rowOf(item, await this.shelf.readNote(item.name))));
  }

  private async chunksOf({ name }: Item, sizes: readonly number[], index?: number): Promise<Uint8Array[]> {
    const file = await this.shelf.openBody(name);
    if (!file) return [];
    try {
      const chunks: Uint8Array[] = [];
      let position = sum(sizes.slice(0, index ?? 0));
      for (const size of index === undefined ? sizes : sizes.slice(index, index + 1)) {
        const chunk = await readExactly(file, position, size);
        if (chunk) chunks.push(new Uint8Array(chunk.buffer, chunk.byteOffset, size));
        position += size;
      }
      return chunks;
    } finally {
      await file.close();
    }
  }
}
