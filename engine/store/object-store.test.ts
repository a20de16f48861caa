import { describe, expect, it, vi } from 'vitest';
import { StoreRig } from '../../testing/store-rig.ts';
import { idOf, sampleChunks, sampleEntry } from '../../testing/store-samples.ts';
import { sleep } from '../timing.ts';
import { WRITE_LULL_MS } from './constants.ts';
import { lfu, lru, sizeAware } from './eviction.ts';

const range = (length) => Array.from({ length }, (_, index) => index + 1);
const readsOf = ({ disk }) => disk.calls.filter((call) => call === 'read').length;

describe.each([
  ['in memory', (bytes = 1e6) => ({ disk: undefined, memoryLimitBytes: bytes })],
  ['on disk', (bytes = 1e6) => ({ memoryLimitBytes: 0, diskLimitBytes: bytes })],
  ['in both tiers', (bytes = 1e6) => ({ memoryLimitBytes: bytes / 3, diskLimitBytes: (bytes * 4) / 3 })],
])('%s', (_, tiers) => {
  it('shows a put at once', async () => {
    const { store, announced } = new StoreRig(tiers());
    const entry = sampleEntry({ version: 1, size: 140_000 });
    const chunks = sampleChunks(entry);
    void store.put(entry, chunks);
    expect(announced).toEqual(new Set([idOf(1)]));
    const [entries, chunk] = await Promise.all([store.entries(idOf(1)), store.chunk(entry, 1)]);
    expect(entries).toEqual([entry]);
    expect(chunk).toBe(chunks[1]);
  });

  it('has no chunk outside the object, nor any for peers while it is withheld', async () => {
    const rig = new StoreRig(tiers());
    const entry = await rig.put({ version: 1 });
    for (const index of [-1, 0.5, 1]) expect(await rig.store.chunk(entry, index)).toBeUndefined();
    await rig.store.update({ ...entry, withheld: true });
    expect(await rig.store.chunk(entry, 0)).toBeUndefined();
    expect(await rig.store.chunks(entry)).toEqual(sampleChunks(entry));
    expect(await rig.store.entries(idOf(1))).toMatchObject([{ withheld: true }]);
    expect(rig.faults).toEqual([]);
  });

  it('keeps the six newest entries of a key', async () => {
    const rig = new StoreRig(tiers());
    for (const version of range(8)) await rig.put({ version, key: 1, variant: version, bornAt: version });
    expect(await rig.versionsUnder(1)).toEqual([8, 7, 6, 5, 4, 3]);
  });

  it('drops a superseded version after its grace, unless it was renewed', async () => {
    const rig = new StoreRig(tiers());
    await rig.put({ version: 1, key: 1 });
    await rig.put({ version: 2, key: 1, bornAt: 5 });
    await rig.put({ version: 3, key: 3 });
    await rig.put({ version: 4, key: 3, bornAt: 5 });
    await rig.store.update(sampleEntry({ version: 3, bornAt: 9 }));
    await rig.clock.advance(14_999);
    expect(await rig.versionsUnder(1)).toEqual([2, 1]);
    await rig.clock.advance(1);
    expect(await rig.versionsHeld()).toEqual([2, 3, 4]);
  });

  it('hides what has expired, and then sweeps it', async () => {
    const rig = new StoreRig(tiers());
    await rig.put({ version: 1, keepUntil: rig.clock.now() + 100 });
    await rig.clock.advance(100);
    expect(await rig.versionsUnder(1)).toEqual([]);
    await rig.clock.advance(60_000);
    expect([rig.keysAnnounced(), await rig.store.usage()]).toEqual([[], { objects: 0, bytes: 0 }]);
  });

  it.each([
    ['lru', lru, [2, 3, 4]],
    ['lfu', lfu, [1, 3, 4]],
    ['sizeAware', sizeAware, [1, 2, 4]],
  ])('evicts by %s', async (_, eviction, kept) => {
    const rig = new StoreRig({ ...tiers(50_000), eviction });
    const first = await rig.put({ version: 1, size: 10_000 });
    for (let uses = 0; uses < 3; uses++) rig.store.used(first);
    for (const [index, size] of [10_000, 25_000, 10_000].entries()) {
      await rig.clock.advance(10);
      await rig.put({ version: index + 2, size });
    }
    expect([await rig.versionsHeld(), rig.keysAnnounced()]).toEqual([kept, kept]);
  });

  it('lets past popularity fade', async () => {
    const rig = new StoreRig({ ...tiers(3500), eviction: lfu });
    const first = await rig.put({ version: 100 });
    for (let uses = 0; uses < 5; uses++) rig.store.used(first);
    for (const version of range(3)) await rig.put({ version });
    expect(await rig.versionsHeld()).toContain(100);
    for (const version of range(20)) await rig.put({ version });
    expect(await rig.versionsHeld()).not.toContain(100);
  });

  it('pages through many objects, and removes a site', async () => {
    const rig = new StoreRig(tiers());
    for (const version of range(300)) await rig.put({ version, site: `https://${version % 2}.example` });
    await rig.store.removeWhere(({ locator }) => locator.site === 'https://1.example');
    const even = range(300).filter((version) => version % 2 === 0);
    const keys = [];
    for await (const page of rig.store.sharedKeys()) keys.push(...page);
    expect([await rig.versionsHeld(), rig.keysAnnounced(), keys.sort()]).toEqual([even, even, even.map(idOf)]);
    expect((await rig.store.usage()).objects).toBe(150);
  });

  it('leaves no timer behind when closed', async () => {
    const timers = new Set();
    const after = (_, run) => (timers.add(run), () => timers.delete(run));
    const rig = new StoreRig({ ...tiers(), clock: { now: () => 0, after } });
    await rig.put({ version: 1 });
    rig.store.used(await rig.put({ version: 2, key: 1 }));
    await rig.store.close();
    expect(timers.size).toBe(0);
  });
});

it('sets no timer without a disk', async () => {
  const after = vi.fn();
  const rig = new StoreRig({ disk: undefined, clock: { now: () => 0, after } });
  rig.store.used(await rig.put({ version: 1 }));
  expect(after).not.toHaveBeenCalled();
});

it('starts without a scan, and reads a used object from the disk once', async () => {
  const before = new StoreRig();
  const entry = await before.put({ version: 1 });
  await before.store.close();
  before.disk.calls.length = 0;
  const { store, disk, clock } = new StoreRig({}, before.disk);
  expect(await store.entries(idOf(1))).toEqual([entry]);
  for (let hits = 0; hits < 50; hits++) expect(await store.chunks(entry)).toHaveLength(1);
  expect(disk.calls).toEqual(['rows', 'read']);
  await clock.advance(5000);
  expect(disk.calls.filter((call) => call === 'rerank')).toHaveLength(1);
  expect(disk.objects.get(idOf(1)).listing.uses).toBe(51);
});

it('keeps 1,024 objects in memory however small they are, and the rest on the disk', async () => {
  const rig = new StoreRig({ memoryLimitBytes: 1e9 });
  const entries = [];
  for (const version of range(1030)) {
    entries.push(await rig.put({ version, size: 1 }));
    await rig.clock.advance(1);
  }
  for (const entry of entries.slice(6)) await rig.store.chunks(entry);
  expect(readsOf(rig)).toBe(0);
  expect(await rig.store.chunks(entries[5])).toEqual(sampleChunks(entries[5]));
  expect(readsOf(rig)).toBe(1);
  expect(rig.keysAnnounced()).toEqual(range(1030));
});

it('keeps in memory what was used last, so that small objects do not pile up in front of the disk', async () => {
  const rig = new StoreRig({ memoryLimitBytes: 110_000 });
  const pages = [];
  for (const page of range(20)) {
    pages.push([await rig.put({ version: page, size: 10 }), await rig.put({ version: 100 + page, size: 50_000 })]);
    await rig.clock.advance(1);
  }
  for (const entry of pages.slice(-2).flat()) await rig.store.chunks(entry);
  expect(readsOf(rig)).toBe(0);
  await rig.store.chunks(pages.at(-4)[0]);
  expect(readsOf(rig)).toBe(1);
});

it('offers what the disk has evicted until it leaves memory too', async () => {
  const rig = new StoreRig({ memoryLimitBytes: 40_000, diskLimitBytes: 160_000 });
  const putInTurn = async (version, size) => {
    await rig.put({ version, size });
    await rig.clock.advance(10);
  };
  for (const version of range(10)) await putInTurn(version, version === 9 ? 25_000 : 10_500);
  expect([rig.versionsOnDisk(), rig.keysAnnounced()]).toEqual([[...range(8), 10], range(10)]);
  await putInTurn(11, 10_500);
  expect(rig.keysAnnounced()).toEqual([...range(8), 10, 11]);
});

it.each([0, 5000, 50_000, 500_000])('never counts more than a limit of %i, with memory to spare', async (limit) => {
  const { store, clock } = new StoreRig({ memoryLimitBytes: 1e9, diskLimitBytes: limit });
  const usages = [];
  for (const version of range(200)) {
    const entry = sampleEntry({ version, size: [100, 3000, 20_000, 60_000][version % 4] });
    await store.putSoon(entry, sampleChunks(entry));
    if (version % 7 === 0) await clock.advance(1000);
    usages.push((await store.usage()).bytes);
  }
  expect(Math.max(...usages)).toBeLessThanOrEqual(limit);
  expect(Math.max(...usages)).toBeGreaterThanOrEqual(limit / 2);
});

it('empties both tiers at a limit of 0, takes nothing more, and stores again when it is raised', async () => {
  const rig = new StoreRig();
  await rig.put({ version: 1 });
  rig.store.setDiskLimit(0);
  await rig.clock.advance(0);
  const entry = sampleEntry({ version: 2 });
  await rig.store.putSoon(entry, sampleChunks(entry));
  expect([await rig.versionsHeld(), rig.versionsOnDisk(), rig.keysAnnounced()]).toEqual([[], [], []]);
  expect(await rig.store.chunks(entry)).toBeUndefined();
  rig.store.setDiskLimit(1e6);
  await rig.put({ version: 3 });
  expect([rig.versionsOnDisk(), rig.keysAnnounced()]).toEqual([[3], [3]]);
});

it('shrinks to a lowered limit', async () => {
  const rig = new StoreRig({ memoryLimitBytes: 0, eviction: lru });
  for (const version of range(100)) await rig.put({ version });
  rig.store.setDiskLimit(3500);
  await rig.clock.advance(0);
  expect([rig.versionsOnDisk(), rig.keysAnnounced()]).toEqual([
    [99, 100],
    [99, 100],
  ]);
});

it('stores only the locator of a request that is passed as one', async () => {
  const { store, disk } = new StoreRig();
  const entry = sampleEntry({ version: 1, size: 0 });
  await store.put({ ...entry, locator: { ...entry.locator, headers: { cookie: 'secret' } } }, []);
  expect(Buffer.from(disk.objects.get(idOf(1)).entry).includes('secret')).toBe(false);
});

describe('an object that is put for a page', () => {
  const putSoon = (rig, sample) => rig.store.putSoon(sampleEntry(sample), sampleChunks(sampleEntry(sample)));

  it('is held at once, and written once no more have come for a moment', async () => {
    const rig = new StoreRig();
    for (const version of [1, 2, 3]) {
      await putSoon(rig, { version });
      await rig.clock.advance(WRITE_LULL_MS - 1);
    }
    expect([await rig.versionsHeld(), rig.versionsOnDisk()]).toEqual([[1, 2, 3], []]);
    await rig.clock.advance(1);
    expect(rig.versionsOnDisk()).toEqual([1, 2, 3]);
  });

  it('leaves the disk alone again when another page begins to load', async () => {
    const rig = new StoreRig();
    const write = rig.disk.write.bind(rig.disk);
    rig.disk.write = (...args) => sleep(rig.clock, 50).then(() => write(...args));
    for (const version of [1, 2, 3]) await putSoon(rig, { version });
    await rig.clock.advance(WRITE_LULL_MS + 10);
    await putSoon(rig, { version: 4 });
    await rig.clock.advance(WRITE_LULL_MS - 1);
    expect(rig.versionsOnDisk()).toEqual([1]);
    await rig.clock.advance(200);
    expect(rig.versionsOnDisk()).toEqual([1, 2, 3, 4]);
  });

  it('is written at once from when a download has filled the backlog, until that download pauses', async () => {
    const rig = new StoreRig({ memoryLimitBytes: 32e6 });
    for (let version = 1; version <= 9; version++) {
      await putSoon(rig, { version, size: 1e6 });
      await rig.clock.advance(10);
      expect(rig.versionsOnDisk()).toHaveLength(version < 7 ? 0 : version);
    }
    await rig.clock.advance(WRITE_LULL_MS);
    await putSoon(rig, { version: 10 });
    await rig.clock.advance(10);
    expect(rig.versionsOnDisk()).toHaveLength(9);
  });

  it('is found without the disk while memory has all that is under its key, and on the disk afterwards', async () => {
    const rig = new StoreRig({ memoryLimitBytes: 250_000 });
    for await (const keys of rig.store.sharedKeys()) expect(keys).toEqual([]);
    const rows = vi.spyOn(rig.disk, 'rows');
    await rig.put({ key: 7, version: 1, size: 100_000 });
    expect([await rig.versionsUnder(7), rows.mock.calls.length]).toEqual([[1], 0]);
    for (const version of [2, 3]) await rig.put({ version, size: 100_000 });
    await rig.put({ key: 7, version: 4, variant: 4 });
    expect((await rig.versionsUnder(7)).sort()).toEqual([1, 4]);
  });

  it('is not lost when objects come faster than the disk takes them', async () => {
    const rig = new StoreRig();
    const write = rig.disk.write.bind(rig.disk);
    rig.disk.write = (...args) => sleep(rig.clock, 50).then(() => write(...args));
    for (let version = 1; version <= 100; version++) await rig.clock.run(putSoon(rig, { version, size: 1e6 }));
    await rig.clock.advance(5000);
    expect(rig.versionsOnDisk()).toHaveLength(100);
  });
});

it('looks on the disk only for keys that may be there, once it has read them all', async () => {
  const earlier = new StoreRig();
  await earlier.put({ version: 1 });
  const { store, disk } = new StoreRig({}, earlier.disk);
  const absent = 'f'.repeat(40);
  const rows = vi.spyOn(disk, 'rows');
  await store.entries(absent);
  for await (const keys of store.sharedKeys()) expect(keys).toEqual([idOf(1)]);
  expect([await store.entries(absent), (await store.entries(idOf(1))).length]).toEqual([[], 1]);
  expect(rows.mock.calls.flat()).toEqual([absent, idOf(1)]);
});
