/** A copy that lacks the witness's word is transferred while the witness fetches. Times are virtual. */
import { expect, test } from 'vitest';
import { MemorySwarm, SITE } from '../../testing/memory-swarm.ts';

const URL = `${SITE}/app.js`;
const BYTES = 4_000_000;
const TRANSFER_MS = 4000;

async function start(witnessMs) {
  const swarm = await MemorySwarm.start();
  const [holder, reader, third] = await swarm.addMany(3);
  const body = swarm.random.bytes(BYTES);
  swarm.origin.set(URL, { body });
  await holder.load(URL);
  await swarm.clock.advance(1000);
  holder.machine.bytesPerSecond = (1000 * BYTES) / TRANSFER_MS;
  swarm.origin.delayMs = witnessMs;
  const sentShare = () => holder.engine.status().uploadedBytes / BYTES;
  return { swarm, reader, third, body, sentShare };
}

test.each([1500, 6000])(
  'with a witness that takes %i ms, the page waits for the slower of the two',
  async (witnessMs) => {
    const { swarm, reader, body, sentShare } = await start(witnessMs);
    const startedAt = swarm.clock.now();
    const loaded = await reader.load(URL);
    expect([loaded.source, Buffer.compare(loaded.body, body)]).toEqual(['peers', 0]);
    expect(swarm.clock.now() - startedAt).toBeLessThan(Math.max(witnessMs, TRANSFER_MS) + 500);
    expect(sentShare()).toBeCloseTo(1, 1);
  },
);

test.each([
  [1000, 0.6],
  [6000, 1.01],
])('what the witness refutes after %i ms stops coming, and is neither served nor kept', async (witnessMs, mostSent) => {
  const { swarm, reader, third, sentShare } = await start(witnessMs);
  const genuine = Uint8Array.of(1, 2, 3);
  swarm.origin.set(URL, { body: genuine });
  expect(await reader.load(URL)).toMatchObject({ source: 'origin', reason: 'witness-mismatch', body: genuine });
  await swarm.clock.advance(2 * TRANSFER_MS);
  expect(sentShare()).toBeLessThan(mostSent);
  const entries = await reader.engine.store.entries(await reader.engine.keyOf({ site: SITE, url: URL }));
  expect(entries.map(({ record }) => record.size)).toEqual([genuine.length]);
  expect((await third.load(URL)).body).toEqual(genuine);
});

test('nothing is sent while there is no witness to ask', async () => {
  const { swarm, reader, sentShare } = await start(1000);
  swarm.stopHost();
  await swarm.clock.advance(1000);
  expect(await reader.load(URL)).toMatchObject({ source: 'origin', reason: 'no-witness' });
  expect(sentShare()).toBe(0);
});
