import { expect, test } from 'vitest';
import { sealWitnessRequest } from '../engine/swarm/host-protocol.ts';
import { MemoryHost } from '../testing/memory-host.ts';
import { INTRODUCE_RATE, MAX_OPEN_QUESTIONS, WITNESS_RATE } from './constants.ts';

async function setUp(options) {
  const host = await MemoryHost.start(options);
  const member = await host.join();
  const received = [];
  member.host.received.on(({ type }) => received.push(type));
  const asked = { site: 'https://site.example', url: 'https://site.example/a', headers: {} };
  const sealed = await sealWitnessRequest(host.cryptography, host.keys.secret, asked);
  let request = 0;

  /** How many answers of this type that many messages get. */
  async function answersTo(count, make, type) {
    received.length = 0;
    for (let sent = 0; sent < count; sent++) member.host.send(make());
    await host.clock.advance(20);
    return received.filter((each) => each === type).length;
  }

  return { host, answersTo, question: () => ({ type: 'witness', request: request++, sealed }) };
}

test('questions past a member’s rate are declined at once', async () => {
  const { host, answersTo, question } = await setUp();
  host.served.headers = { 'cache-control': 'max-age=60' };
  expect(await answersTo(WITNESS_RATE.burst, question, 'witnessed')).toBe(WITNESS_RATE.burst);
  await host.clock.advance(1000 - 20);
  expect(await answersTo(WITNESS_RATE.perSecond + 7, question, 'declined')).toBe(7);
});

test('questions past those that a member may have open are declined at once', async () => {
  const { host, answersTo, question } = await setUp({ fetchOrigin: () => new Promise(() => undefined) });
  expect(await answersTo(MAX_OPEN_QUESTIONS, question, 'declined')).toBe(0);
  await host.clock.advance(200);
  expect(await answersTo(7, question, 'declined')).toBe(7);
});

test('introductions past a member’s rate are not given', async () => {
  const { host, answersTo } = await setUp();
  // The one that followed the welcome counts too.
  await host.clock.advance(1000 / INTRODUCE_RATE.perSecond);
  expect(await answersTo(100, () => ({ type: 'introduce' }), 'members')).toBe(INTRODUCE_RATE.burst);
});
