import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import type { Disk, Listing, Totals } from '../engine/store/disk.ts';
import { idOf } from './store-samples.ts';

const bytes = (...values: number[]): Uint8Array => Uint8Array.from(values);
const versionsOf = (items: { version: string }[]): number[] => items.map(({ version }) => parseInt(version, 16));

/** What every `Disk` must do. `create` gives an empty one each time. */
export function describeDisk(name: string, create: () => Disk | Promise<Disk>): void {
  describe(`${name} as a Disk`, () => {
    let disk: Disk;
    beforeEach(async () => void (disk = await create()));
    afterEach(() => disk.close());

    function write(version: number, fields: Partial<Listing> = {}, chunks = [bytes(1, 2), bytes(3)]): Promise<Totals> {
      const chunkBytes = chunks.reduce((sum, chunk) => sum + chunk.length, 0);
      const standing = { rank: 0, usedAt: 0, uses: 1 };
      const listing = { version: idOf(version), key: idOf(version), entryBytes: 1, chunkBytes, keepUntil: 100 };
      return disk.write({ ...listing, ...standing, ...fields }, bytes(version), chunks);
    }

    it('starts empty', async () => {
      expect(await disk.totals()).toEqual({ objects: 0, bytes: 0 });
      expect(await disk.rows(idOf(1))).toEqual([]);
      expect(await disk.read(idOf(1))).toBeUndefined();
    });

    it('gives back all chunks in order, or one', async () => {
      const chunks = Array.from({ length: 12 }, (_, index) => bytes(index));
      await write(1, {}, chunks);
      expect(await disk.read(idOf(1))).toEqual({ row: { version: idOf(1), key: idOf(1), entry: bytes(1) }, chunks });
      expect((await disk.read(idOf(1), 10))?.chunks).toEqual([bytes(10)]);
      expect((await disk.read(idOf(1), 12))?.chunks).toEqual([]);
    });

    it('holds an object without chunks', async () => {
      await write(1, {}, []);
      expect((await disk.read(idOf(1)))?.chunks).toEqual([]);
    });

    it('replaces a version whole, and counts it once', async () => {
      await write(1);
      expect(await write(1, {}, [bytes(9)])).toEqual({ objects: 1, bytes: 2 });
      expect((await disk.read(idOf(1)))?.chunks).toEqual([bytes(9)]);
    });

    it('rewrites an entry, keeping its chunks and standing, and never revives one', async () => {
      await write(1, { rank: 7 });
      await disk.rewrite(idOf(2), bytes(5), 200);
      expect(await disk.rewrite(idOf(1), bytes(5, 5), 200)).toEqual({ objects: 1, bytes: 5 });
      expect(await disk.read(idOf(1))).toMatchObject({ row: { entry: bytes(5, 5) }, chunks: [bytes(1, 2), bytes(3)] });
      expect(await disk.lowest(9)).toMatchObject([{ rank: 7, keepUntil: 200 }]);
    });

    it('finds rows by key, and pages through rows and distinct keys', async () => {
      for (const version of [4, 2, 3, 1]) await write(version, { key: idOf(version < 3 ? 1 : version) });
      expect(versionsOf(await disk.rows(idOf(1))).sort()).toEqual([1, 2]);
      expect(versionsOf(await disk.rowPage(undefined, 3))).toEqual([1, 2, 3]);
      expect(versionsOf(await disk.rowPage(idOf(3), 3))).toEqual([4]);
      expect(await disk.keyPage(undefined, 2)).toEqual([idOf(1), idOf(3)]);
      expect(await disk.keyPage(idOf(3), 2)).toEqual([idOf(4)]);
      expect(await disk.keyPage(idOf(4), 2)).toEqual([]);
    });

    it('lists by rank and then by last use, and reranks', async () => {
      await write(1, { rank: 10 });
      await write(2, { rank: 2.5, usedAt: 9 });
      await write(3, { rank: 2.5, usedAt: 8 });
      expect(versionsOf(await disk.lowest(2))).toEqual([3, 2]);
      await disk.rerank([idOf(3), idOf(99)], ({ uses }) => ({ rank: 11, usedAt: 20, uses: uses + 1 }));
      expect(await disk.lowest(9)).toMatchObject([{ rank: 2.5 }, { rank: 10 }, { version: idOf(3), uses: 2 }]);
    });

    it('lists what has expired', async () => {
      for (const version of [1, 2, 3]) await write(version, { keepUntil: version * 100 });
      expect(versionsOf(await disk.expired(200, 9)).sort()).toEqual([1, 2]);
      expect(await disk.expired(200, 1)).toHaveLength(1);
    });

    it('removes every trace, and skips what is absent or named twice', async () => {
      await write(1);
      await write(2);
      expect(await disk.remove([idOf(1), idOf(1), idOf(99)])).toEqual({ objects: 1, bytes: 4 });
      expect(await disk.read(idOf(1))).toBeUndefined();
      expect(versionsOf(await disk.lowest(9))).toEqual([2]);
      expect(await disk.keyPage(undefined, 9)).toEqual([idOf(2)]);
    });

    it('applies calls in order when nobody waits between them', async () => {
      await Promise.all([write(1), disk.clear(), write(2), write(3), disk.remove([idOf(2)])]);
      expect(versionsOf(await disk.rowPage(undefined, 9))).toEqual([3]);
      expect(await disk.totals()).toEqual({ objects: 1, bytes: 4 });
    });

    it('opens again after a close, with all that it held', async () => {
      await write(1);
      await disk.close();
      expect(await disk.totals()).toEqual({ objects: 1, bytes: 4 });
      expect((await disk.read(idOf(1)))?.chunks).toHaveLength(2);
    });
  });
}
