import { expect, it } from 'vitest';
import { StoreRig } from '../../testing/store-rig.ts';
import { idOf, sampleChunks, sampleEntry } from '../../testing/store-samples.ts';
import { encode } from '../codec.ts';
import { MAX_OBJECT_BYTES } from '../objects/constants.ts';
import { MAX_BACKLOG_BYTES, STORE_FORMAT } from './constants.ts';

const working = () => undefined;
const rejecting = () => Promise.reject(new Error('broken'));
const silent = () => new Promise<void>(() => undefined);
const erasures = [
  ['remove', (store, entry) => store.remove(entry)],
  ['removeWhere', (store) => store.removeWhere(() => true)],
  ['clear', (store) => store.clear()],
];

it.each([
  ['rejects', rejecting],
  ['never answers', silent],
])('goes on from memory when the disk %s, and catches up by itself', async (_, fault) => {
  const rig = new StoreRig();
  rig.disk.before = fault;
  const startedAt = rig.clock.now();
  const entry = await rig.clock.run(rig.put({ version: 1 }));
  expect(await rig.clock.run(rig.versionsUnder(1))).toEqual([1]);
  expect(await rig.store.chunks(entry)).toEqual(sampleChunks(entry));
  expect(rig.clock.now() - startedAt).toBeLessThanOrEqual(2000);
  expect(rig.faults).not.toEqual([]);
  rig.disk.before = working;
  await rig.clock.advance(120_000);
  expect(rig.versionsOnDisk()).toEqual([1]);
});

it.each(erasures)('%s erases a put that is in flight, and spares a later one', async (_, erase) => {
  const rig = new StoreRig();
  rig.disk.before = (call) => (call === 'write' ? new Promise((resolve) => rig.clock.after(500, resolve)) : undefined);
  void rig.put({ version: 1 });
  await rig.clock.advance(100);
  expect(rig.disk.calls).toContain('write');
  await rig.clock.run(Promise.all([erase(rig.store, sampleEntry({ version: 1 })), rig.put({ version: 2 })]));
  expect([rig.versionsOnDisk(), await rig.versionsHeld(), rig.keysAnnounced()]).toEqual([[2], [2], [2]]);
});

it.each(erasures)('%s is carried out once a broken disk is back', async (_, erase) => {
  const rig = new StoreRig({ memoryLimitBytes: 0 });
  const entry = await rig.put({ version: 1 });
  rig.disk.before = rejecting;
  await erase(rig.store, entry);
  rig.disk.before = working;
  await rig.clock.advance(1000);
  expect([rig.versionsOnDisk(), rig.keysAnnounced()]).toEqual([[], []]);
});

it.each(erasures)('%s is not undone by a read that began before it', async (_, erase) => {
  const before = new StoreRig();
  const entry = await before.put({ version: 1 });
  const rig = new StoreRig({}, before.disk);
  await Promise.all([rig.store.chunks(entry), erase(rig.store, entry)]);
  expect(await rig.versionsHeld()).toEqual([]);
});

it('announces a key again that it gave up while the disk was broken', async () => {
  const rig = new StoreRig({ memoryLimitBytes: 0 });
  await rig.put({ version: 1 });
  const other = await rig.put({ version: 2, key: 1, variant: 2 });
  rig.disk.before = rejecting;
  await rig.store.remove(other);
  expect(rig.keysAnnounced()).toEqual([]);
  rig.disk.before = working;
  await rig.clock.advance(1000);
  expect(rig.keysAnnounced()).toEqual([1]);
});

it('bounds the memory that unfinished writes hold', async () => {
  const rig = new StoreRig();
  rig.disk.before = silent;
  for (let version = 1; version <= 9; version++) void rig.put({ version, size: MAX_OBJECT_BYTES / 2 });
  const { objects, bytes } = await rig.clock.run(rig.store.usage());
  expect(bytes).toBeLessThanOrEqual(MAX_BACKLOG_BYTES);
  expect([objects, rig.keysAnnounced()]).toEqual([3, [1, 2, 3]]);
});

it.each([
  ['plain', new DOMException('', 'QuotaExceededError')],
  ['as a cause', Object.assign(new DOMException('', 'AbortError'), { cause: { name: 'QuotaExceededError' } })],
  ['in a message', new DOMException('QuotaExceededError', 'AbortError')],
])('evicts and carries on after a quota error, %s', async (_, error) => {
  const rig = new StoreRig({ memoryLimitBytes: 0 });
  rig.disk.before = (call) => (call === 'write' && rig.disk.objects.size >= 5 ? Promise.reject(error) : undefined);
  for (let version = 1; version <= 6; version++) await rig.put({ version });
  expect([rig.versionsOnDisk(), rig.keysAnnounced(), rig.faults]).toEqual([[3, 4, 5, 6], [3, 4, 5, 6], [error]]);
});

it('gives up on an object that never fits', async () => {
  const rig = new StoreRig({ memoryLimitBytes: 0 });
  rig.disk.quotaBytes = 5000;
  await rig.put({ version: 1, size: 9000 });
  await rig.put({ version: 2 });
  expect([rig.versionsOnDisk(), rig.keysAnnounced()]).toEqual([[2], [2]]);
});

it.each([
  ['a corrupt row', (stored) => (stored.entry = stored.entry.subarray(0, 30))],
  ['a missing chunk', (stored) => (stored.chunks[1] = undefined)],
])('reports and removes %s, and nothing else', async (_, damage) => {
  const rig = new StoreRig({ memoryLimitBytes: 0 });
  const entry = await rig.put({ version: 1, size: 300_000 });
  await rig.put({ version: 2 });
  damage(rig.disk.objects.get(idOf(1)));
  expect(await rig.store.chunks(entry)).toBeUndefined();
  await rig.clock.advance(0);
  expect([rig.versionsOnDisk(), rig.keysAnnounced()]).toEqual([[2], [2]]);
  expect(rig.faults).toMatchObject([{ reason: 'corrupt' }]);
});

it('passes over a row in a later format', async () => {
  const rig = new StoreRig({ memoryLimitBytes: 0 });
  await rig.put({ version: 1 });
  rig.disk.objects.get(idOf(1)).entry = encode({ format: STORE_FORMAT + 1 });
  expect(await rig.versionsUnder(1)).toEqual([]);
  await rig.clock.advance(120_000);
  expect([rig.versionsOnDisk(), rig.faults]).toEqual([[1], []]);
});
