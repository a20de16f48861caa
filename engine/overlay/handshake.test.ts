import { beforeAll, expect, test, vi } from 'vitest';
import { MemorySwarm } from '../../testing/memory-swarm.ts';
import { encode } from '../codec.ts';
import { Membership } from '../swarm/membership.ts';
import { readHello, writeHello } from './handshake.ts';

let swarm, ann, bob, outsider;

beforeAll(async () => {
  swarm = await MemorySwarm.start();
  const members = [...(await swarm.addMany(2)), ...(await (await MemorySwarm.start({ seed: 2 })).addMany(1))];
  [ann, bob, outsider] = await Promise.all(
    members.map(({ options }) => Membership.load(options, options.invite, options.wallet)),
  );
});

const bobReads = (hello, seen = { local: 'b', remote: 'a' }) => readHello(swarm.cryptography, bob, seen, hello);

test('proves the sender’s id', async () => {
  expect(await bobReads(await writeHello(ann, { local: 'a', remote: 'b' }))).toBe(ann.id);
});

test('is worthless on another channel, as when someone sits in the middle', async () => {
  const hello = await writeHello(ann, { local: 'a', remote: 'middle' });
  await expect(bobReads(hello, { local: 'b', remote: 'middle' })).rejects.toThrow('not signed for this channel');
});

test('cannot be reflected back to its sender', async () => {
  await expect(bobReads(await writeHello(bob, { local: 'b', remote: 'a' }))).rejects.toThrow(
    'not signed for this channel',
  );
});

test('needs a pass from this swarm’s host', async () => {
  await expect(bobReads(await writeHello(outsider, { local: 'a', remote: 'b' }))).rejects.toThrow('not a member');
});

test('is refused from a revoked member, whose pass still verifies', async () => {
  vi.spyOn(bob, 'isRevoked').mockImplementationOnce((id) => id === ann.id);
  await expect(bobReads(await writeHello(ann, { local: 'a', remote: 'b' }))).rejects.toThrow('not a member');
});

test('names both wire versions when they have none in common', async () => {
  await expect(bobReads(encode({ versions: { oldest: 7, newest: 8 } }))).rejects.toThrow(/7 to 8 and this one 1 to 1/);
});
