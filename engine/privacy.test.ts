import * as v from 'valibot';
import { describe, expect, test } from 'vitest';
import { MemoryDisk } from '../testing/memory-disk.ts';
import { MemorySwarm, SITE } from '../testing/memory-swarm.ts';
import { UNHURRIED_MS } from './discovery/announcer.ts';
import { decode } from './codec.ts';
import { Keyring } from './objects/keyring.ts';
import { sealBody } from './objects/sealing.ts';
import { FIND_VALUE } from './overlay/handlers/find-value.ts';
import { selectionFor } from './http/vary.ts';
import { openWitnessRequest } from './swarm/host-protocol.ts';
import { CHUNK, QUERY } from './transfer/messages.ts';

const PAGE = `${SITE}/page`;
const text = (value) => new TextEncoder().encode(value);
const keyringOf = (swarm, url) => Keyring.of(swarm.cryptography, swarm.keys.secret, { site: SITE, url });

test.each([
  ['private', { 'cache-control': 'Private, max-age=60' }, {}],
  ['no-store', { 'cache-control': 'no-store' }, {}],
  ['set-cookie', { 'cache-control': 'public, max-age=60', 'set-cookie': 'a=b' }, {}],
  ['vary', { vary: '*' }, {}],
  ['authorization', { 'cache-control': 'public, max-age=60' }, { authorization: 'Bearer a' }],
  ['cookies', {}, { cookie: 'user=ann' }],
])(
  'even in flash mode, among trusted members, nothing is kept for the reason %s',
  async (reason, headers, requestHeaders) => {
    const swarm = await MemorySwarm.start({ memberTrust: 'everything' });
    const [member] = await swarm.addMany(2);
    swarm.origin.set(PAGE, { body: text('secret'), headers });
    const wish = { destination: 'document', headers: requestHeaders, flash: { refreshMs: 5000, expiryMs: 10_000 } };
    expect((await member.load(PAGE, wish)).unkept).toBe(reason);
    expect((await member.engine.store.usage()).objects).toBe(0);
  },
);

test('a recording of all that a bystander and the host receive holds no cookie, no content and no URL but the witness’s', async () => {
  const swarm = await MemorySwarm.start();
  const toHost = [];
  const accept = swarm.host.accept.bind(swarm.host);
  swarm.host.accept = (...args) => {
    const events = accept(...args);
    return { ...events, message: (bytes) => (toHost.push(bytes), events.message(bytes)) };
  };
  const [ann, bob, bystander] = await swarm.addMany(3);
  const overheard = [];
  bystander.machine.overhear = ({ head, payload }) => overheard.push(head, payload ?? new Uint8Array());

  const [shared, alone] = [`${SITE}/MARK-shared.js`, `${SITE}/MARK-alone.js`];
  for (const url of [shared, alone])
    swarm.origin.set(url, { body: text('MARK-content'), headers: { etag: '"MARK-etag"' } });
  const headers = { cookie: 'MARK-name=MARK-value', referer: `${SITE}/MARK-referrer` };
  for (const [member, url] of [
    [ann, shared],
    [ann, alone],
    [bob, shared],
  ]) {
    await member.load(url, { headers });
    await swarm.clock.advance(100);
  }
  // Keys reach the bystander in digests and leases, so it can ask for whatever they name.
  const { key } = await keyringOf(swarm, shared);
  const reply = await swarm.clock.run(
    bystander.engine.overlay.links.get(bob.engine.id).ask(QUERY, { key, inline: true }),
  );
  expect(reply.payload).toBeDefined();

  expect(Buffer.concat([...overheard, ...toHost]).toString('latin1')).not.toMatch(/MARK|site\.example/);
  const questions = toHost.map((bytes) => decode(v.any(), bytes)).filter(({ type }) => type === 'witness');
  const opened = await Promise.all(
    questions.map(async ({ sealed, sender }) =>
      openWitnessRequest(swarm.cryptography, await swarm.host.parts.witnessKey.secretWith(sender), sealed),
    ),
  );
  expect(JSON.stringify(opened).match(/MARK[\w-]*/g)).toEqual(['MARK-shared']);
});

test('a member who knows the URL cannot confirm a guess at a personal response', async () => {
  const swarm = await MemorySwarm.start();
  const [ann, snoop] = await swarm.addMany(2);
  swarm.origin.set(PAGE, { body: text('balance: 7') });
  await ann.load(PAGE, { headers: { cookie: 'user=ann' } });
  const keyring = await keyringOf(swarm, PAGE);
  const [{ record }] = await ann.engine.store.entries(keyring.key);
  const guess = await sealBody(swarm.cryptography, keyring, selectionFor({ headers: {} }, {}), text('balance: 7'));
  expect(guess.content.chunkHashes).toEqual(record.chunkHashes);

  const link = snoop.engine.overlay.links.get(ann.engine.id);
  const { key, version } = record;
  expect(await swarm.clock.run(link.ask(QUERY, { key, inline: true, insist: true }))).toEqual({
    answer: { offers: [], withheld: true, proof: await keyring.proof('holds', ann.engine.id) },
  });
  expect(await swarm.clock.run(link.ask(CHUNK, { key, version, index: 0, offered: true }))).toBeUndefined();
});

describe('taking it back', () => {
  test('switching a site off withdraws its leases and erases it from the disk', async () => {
    const swarm = await MemorySwarm.start();
    const [asker, neighbour] = await swarm.addMany(5);
    const holder = await swarm.add({ disk: new MemoryDisk() });
    await swarm.clock.advance(5000);
    swarm.origin.set(PAGE, { body: text('page') });
    await holder.load(PAGE);
    await swarm.clock.advance(UNHURRIED_MS);
    const walk = { target: (await keyringOf(swarm, PAGE)).key, trail: [asker.engine.id] };
    const holders = async () => {
      await swarm.clock.advance(1000);
      return (await swarm.clock.run(asker.engine.overlay.links.get(neighbour.engine.id).ask(FIND_VALUE, walk))).answer
        .holders;
    };
    expect(await holders()).toEqual([holder.engine.id]);

    await swarm.clock.run(holder.engine.forget(({ site }) => site === SITE));
    expect(await holders()).toEqual([]);
    await swarm.clock.run(holder.engine.close());
    const reopened = await swarm.add({ disk: holder.options.disk });
    expect(await swarm.clock.run(reopened.engine.store.usage())).toEqual({ objects: 0, bytes: 0 });
  });
});
