/** What a receiver does with notices whose senders keep no limits of their own. */
import { expect, test } from 'vitest';
import { MemorySwarm } from '../../testing/memory-swarm.ts';
import { encode } from '../codec.ts';
import { signatureFor, signDocument } from '../objects/signatures.ts';
import { INVALIDATE } from './invalidations.ts';

const idOf = (number) => number.toString(16).padStart(40, '0');

async function setUp() {
  const swarm = await MemorySwarm.start();
  const [sender, receiver] = await swarm.addMany(2);
  const { invalidations } = receiver.engine;
  const dropped = [];
  invalidations.invalidated.on((key) => dropped.push(key));
  const host = await swarm.cryptography.signer(swarm.keys.seed);
  let keysMade = 0;

  async function newMember(admittedBy = host) {
    const signer = await swarm.cryptography.signer(swarm.random.bytes(32));
    return { signer, pass: await signatureFor(admittedBy, 'pass', signer.publicKey) };
  }

  function noticeBy({ signer, pass }, changes = {}) {
    const body = { publicKey: signer.publicKey, pass, at: swarm.clock.now(), keys: [idOf(keysMade++)], ...changes };
    return signDocument(signer, 'invalidation', encode(body));
  }

  /** How many keys the notices cost the receiver. */
  async function send(...notices) {
    const link = sender.engine.overlay.links.get(receiver.engine.id);
    for (const notice of await Promise.all(notices)) link.tell(INVALIDATE, notice);
    await swarm.clock.advance(10);
    return dropped.splice(0).length;
  }

  return { swarm, sender, receiver, invalidations, newMember, noticeBy, send, member: await newMember() };
}

const many = (length, make) => Array.from({ length }, (_, index) => make(index));

test.each([
  ['without a pass', async ({ newMember, noticeBy, member }) => noticeBy(await newMember(member.signer))],
  [
    'in another member’s name',
    async ({ newMember, noticeBy, member }) =>
      noticeBy(await newMember(), { publicKey: member.signer.publicKey, pass: member.pass }),
  ],
  ['for 513 keys', ({ noticeBy, member }) => noticeBy(member, { keys: many(513, idOf) })],
])('a notice %s drops nothing, and costs the link', async (_, forge) => {
  const made = await setUp();
  expect(await made.send(forge(made))).toBe(0);
  expect(made.receiver.neighbours).toEqual([]);
});

test('a notice may name 512 keys', async () => {
  const { send, noticeBy, member } = await setUp();
  expect(await send(noticeBy(member, { keys: many(512, idOf) }))).toBe(512);
});

test('a key is invalidated once in 10 s, whoever asks', async () => {
  const { swarm, send, noticeBy, newMember } = await setUp();
  const counts = [];
  for (const pauseMs of [0, 9900, 100]) {
    await swarm.clock.advance(pauseMs);
    counts.push(await send(noticeBy(await newMember(), { keys: [idOf(1)] })));
  }
  expect(counts).toEqual([1, 0, 1]);
});

test('a member has one notice in 10 s, in bursts of 5', async () => {
  const { swarm, send, noticeBy, member } = await setUp();
  expect(await send(...many(9, () => noticeBy(member)))).toBe(5);
  await swarm.clock.advance(10_000);
  expect(await send(...many(9, () => noticeBy(member)))).toBe(1);
});

test('all members together have one a second, in bursts of 30', async () => {
  const { swarm, send, noticeBy, newMember } = await setUp();
  const crowd = () => many(40, async () => noticeBy(await newMember()));
  expect(await send(...crowd())).toBe(30);
  await swarm.clock.advance(1000);
  expect(await send(...crowd())).toBe(1);
});

test('a replayed notice does not use up its signer’s turns', async () => {
  const { send, noticeBy, member } = await setUp();
  expect(await send(...Array(9).fill(noticeBy(member)))).toBe(1);
  expect(await send(noticeBy(member))).toBe(1);
});

test('an old notice is ignored, and one dated ahead counts from now', async () => {
  const { swarm, invalidations, send, noticeBy, member } = await setUp();
  expect(await send(noticeBy(member, { at: swarm.clock.now() - 61_000 }))).toBe(0);
  expect(await send(noticeBy(member, { at: swarm.clock.now() + 59_000, keys: [idOf(9)] }))).toBe(1);
  expect(invalidations.notBefore(idOf(9))).toBeLessThanOrEqual(swarm.clock.now());
});

test('a revoked member’s notice is ignored', async () => {
  const { swarm, send, noticeBy } = await setUp();
  const [{ engine }] = await swarm.addMany(1);
  await swarm.clock.run(swarm.host.rulebook.setRevocation(engine.id, 'by-owner'));
  await swarm.clock.advance(100);
  expect(await send(noticeBy(engine.membership))).toBe(0);
});
