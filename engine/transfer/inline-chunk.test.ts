import { expect, test } from 'vitest';
import { MemorySwarm, SITE } from '../../testing/memory-swarm.ts';
import { Keyring } from '../objects/keyring.ts';
import { sealBody } from '../objects/sealing.ts';
import { selectionFor } from '../http/vary.ts';
import { QUERY } from './messages.ts';

const SCRIPT = `${SITE}/small.js`;
const text = (value) => new TextEncoder().encode(value);

test('a well-sealed forgery that rides along with the witness’s record is refused, and its sender dropped', async () => {
  const swarm = await MemorySwarm.start();
  const [first, liar, victim] = await swarm.addMany(3);
  swarm.origin.set(SCRIPT, { body: text('honest') });
  for (const member of [first, liar]) {
    await member.load(SCRIPT);
    await swarm.clock.advance(100);
  }
  await swarm.clock.run(first.engine.forget(() => true));
  await swarm.clock.advance(30_000);

  const keyring = await Keyring.of(swarm.cryptography, swarm.keys.secret, { site: SITE, url: SCRIPT });
  const [{ record }] = await liar.engine.store.entries(keyring.key);
  const { chunks } = await sealBody(swarm.cryptography, keyring, selectionFor({ headers: {} }, {}), text('forged'));
  liar.engine.overlay.links.switchboard.answer(QUERY, () => ({
    answer: { offers: [{ record: record.bytes, cookieTags: [] }] },
    payload: chunks[0],
  }));

  expect(Buffer.from((await victim.load(SCRIPT)).body).toString()).toBe('honest');
  expect(victim.neighbours).toEqual([first.engine.id]);
});

test.each([
  [40, 4096, 40],
  [40, 32 * 1024, 8],
  [200, 10, 128],
])('of %i objects of %i bytes that are asked about at once, %i ride along', async (count, bytes, expected) => {
  const swarm = await MemorySwarm.start();
  const [holder, asker] = await swarm.addMany(2);
  const keys = [];
  for (let index = 0; index < count; index++) {
    const url = `${SITE}/${index}.js`;
    swarm.origin.set(url, { body: swarm.random.bytes(bytes) });
    await holder.load(url);
    keys.push(await holder.engine.keyOf({ site: SITE, url }));
  }
  const answer = holder.engine.overlay.links.switchboard.questions.get(QUERY.type);
  const link = holder.engine.overlay.links.get(asker.engine.id);
  const askAll = () => swarm.clock.run(Promise.all(keys.map((key) => answer({ key, inline: true }, link))));
  for (let round = 0; round < 2; round++) {
    const replies = await askAll();
    expect(replies.filter(({ payload }) => payload)).toHaveLength(expected);
    for (const { sent } of replies) sent?.();
  }
});
