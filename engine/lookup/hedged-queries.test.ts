/** Which holders a member asks. Times are virtual. */
import { expect, test } from 'vitest';
import { MemorySwarm, SITE } from '../../testing/memory-swarm.ts';
import { sleep } from '../timing.ts';
import { CHUNK, QUERY } from '../transfer/messages.ts';
import { HEAD_START_MS } from './constants.ts';

const URLS = Array.from({ length: 4 }, (_, index) => `${SITE}/${index}.png`);
const IMAGE = { destination: 'image' };

async function start() {
  const swarm = await MemorySwarm.start();
  const [near, far, reader] = await swarm.addMany(3);
  for (const url of URLS) {
    swarm.origin.set(url, { body: swarm.random.bytes(100), headers: { 'content-type': 'image/png' } });
    for (const holder of [near, far]) await holder.load(url, IMAGE).then(() => swarm.clock.advance(2000));
  }
  const rank = (first) => {
    for (const link of reader.engine.overlay.links.all()) link.roundTripMs = link.id === first.engine.id ? 1 : 2;
  };
  const intercept = ({ engine }, question, wrap) => {
    const { questions } = engine.overlay.links.switchboard;
    const answer = questions.get(question.type);
    questions.set(question.type, (body, link) => wrap((changes) => answer({ ...body, ...changes }, link)));
  };
  let hedges = 0;
  intercept(far, QUERY, (answer) => (hedges++, answer()));
  const load = async (index) => {
    rank(near);
    const [startedAt, before] = [swarm.clock.now(), hedges];
    const { source } = await reader.load(URLS[index], IMAGE);
    return { source, isHedged: hedges > before, tookMs: swarm.clock.now() - startedAt };
  };
  return { swarm, near, intercept, load };
}

test('in a burst only the nearest holder is asked, and after a pause all are again', async () => {
  const { swarm, load } = await start();
  expect(await load(0)).toMatchObject({ source: 'peers', isHedged: true });
  expect(await load(1)).toMatchObject({ source: 'peers', isHedged: false });
  expect(await load(2)).toMatchObject({ source: 'peers', isHedged: false });
  await swarm.clock.advance(HEAD_START_MS);
  expect(await load(3)).toMatchObject({ source: 'peers', isHedged: true });
});

test('a holder that begins to dawdle costs its head start once', async () => {
  const { swarm, near, intercept, load } = await start();
  await load(0);
  intercept(near, QUERY, (answer) => sleep(swarm.clock, 3 * HEAD_START_MS).then(answer));
  const [late, next] = [await load(1), await load(2)];
  expect([late, next]).toMatchObject(Array(2).fill({ source: 'peers', isHedged: true }));
  expect(late.tookMs - next.tookMs).toBeCloseTo(HEAD_START_MS, -1);
  expect(next.tookMs).toBeLessThan(HEAD_START_MS);
});

test.each([
  ['has nothing', () => ({ answer: { offers: [] } })],
  ['offers what it then does not send', (answer) => answer({ inline: false })],
])('if the holder with the head start %s, the copy comes from another at once', async (_, wrap) => {
  const { near, intercept, load } = await start();
  await load(0);
  intercept(near, QUERY, wrap);
  intercept(near, CHUNK, () => undefined);
  const { source, tookMs } = await load(1);
  expect(source).toBe('peers');
  expect(tookMs).toBeLessThan(HEAD_START_MS);
});
