import 'fake-indexeddb/auto';
import { deleteDB, openDB } from 'idb';
import { afterEach, expect, it, vi } from 'vitest';
import { ObjectStore } from '../../engine/store/object-store.ts';
import { describeDisk } from '../../testing/disk-contract.ts';
import { idOf, sampleChunks, sampleEntry } from '../../testing/store-samples.ts';
import { indexedDbDisk } from './indexed-db-disk.ts';

let databases = 0;
const freshName = () => `disk-${databases++}`;
const standing = { rank: 0, usedAt: 0, uses: 1 };
const listing = { version: idOf(1), key: idOf(1), entryBytes: 1, chunkBytes: 4, keepUntil: 1, ...standing };

afterEach(() => vi.restoreAllMocks());

describeDisk('IndexedDB', () => indexedDbDisk(freshName()));

it('stores a small view without the buffer behind it', async () => {
  const disk = indexedDbDisk(freshName());
  const large = new Uint8Array(100_000).fill(7);
  await disk.write(listing, large.subarray(0, 1), [large.subarray(8, 12)]);
  const { row, chunks } = await disk.read(idOf(1));
  expect([row.entry.buffer.byteLength, chunks[0].buffer.byteLength]).toEqual([1, 4]);
});

it('leaves nothing of a write that fails half way', async () => {
  const name = freshName();
  const disk = indexedDbDisk(name);
  const put = IDBObjectStore.prototype.put;
  vi.spyOn(IDBObjectStore.prototype, 'put').mockImplementation(function (...values) {
    if (this.name === 'listings') throw new DOMException('No room.', 'QuotaExceededError');
    return put.apply(this, values);
  });
  const writing = disk.write(listing, new Uint8Array(1), [new Uint8Array(4)]);
  await expect(writing).rejects.toMatchObject({ name: 'QuotaExceededError' });
  const database = await openDB(name);
  expect([await database.count('rows'), await database.count('chunks')]).toEqual([0, 0]);
});

it('gives way when the database is deleted, and opens it again', async () => {
  const name = freshName();
  const disk = indexedDbDisk(name);
  await disk.write(listing, new Uint8Array(1), []);
  await deleteDB(name);
  expect(await disk.totals()).toEqual({ objects: 0, bytes: 0 });
});

it('leaves a database of a later version alone, and works once that has gone', async () => {
  const name = freshName();
  const later = await openDB(name, 99, { upgrade: (database) => void database.createObjectStore('new').put(1, 'a') });
  const disk = indexedDbDisk(name);
  await expect(disk.clear()).rejects.toMatchObject({ name: 'VersionError' });
  expect(await later.get('new', 'a')).toBe(1);
  later.close();
  await deleteDB(name);
  expect(await disk.totals()).toEqual({ objects: 0, bytes: 0 });
});

it('carries a store across a restart, and keeps no chunk of what is removed', async () => {
  const name = freshName();
  const onFault = vi.fn();
  const clock = { now: () => 0, after: () => () => undefined };
  const limits = { memoryLimitBytes: 1e6, diskLimitBytes: 1e6 };
  const open = () => new ObjectStore({ clock, disk: indexedDbDisk(name), ...limits, onKey: vi.fn(), onFault });
  const entry = sampleEntry({ version: 1, size: 140_000 });
  const first = open();
  void first.put(entry, sampleChunks(entry));
  await first.close();

  const second = open();
  expect(await second.entries(idOf(1))).toEqual([entry]);
  expect(Buffer.concat(await second.chunks(entry)).equals(Buffer.concat(sampleChunks(entry)))).toBe(true);
  await second.remove(entry);
  expect(await (await openDB(name)).count('chunks')).toBe(0);
  expect(onFault).not.toHaveBeenCalled();
});
