import { expect, test } from 'vitest';
import { CHUNK_BYTES } from '../../engine/objects/constants.ts';
import { Keyring } from '../../engine/objects/keyring.ts';
import { openBody } from '../../engine/objects/sealing.ts';
import { CHUNK_WINDOW } from '../constants.ts';
import { MemoryHost } from '../../testing/memory-host.ts';
import { CHUNK_MEMORY_MS } from './constants.ts';

const SITE = 'https://site.example';
const PAGE = `${SITE}/live`;
const FLASH = { refreshMs: 5000, expiryMs: 10_000 };
const FRESH = { 'cache-control': 'max-age=600' };

async function setUp(headers, options = {}) {
  const host = await MemoryHost.start(options);
  host.served.headers = headers;
  const member = await host.join();
  const asking = (changes = {}, askOptions = {}) =>
    member.witness.ask({ site: SITE, url: PAGE, method: 'GET', headers: {}, ...changes }, undefined, askOptions);
  const keyringOf = (url) => Keyring.of(host.cryptography, host.keys.secret, { site: SITE, url });
  return { host, member, keyringOf, asking, ask: (...given) => host.clock.run(asking(...given)) };
}

test('a response with no lifetime is witnessed in flash mode only, and once per refresh interval', async () => {
  const { host, ask } = await setUp({});
  expect(await ask()).toBe('no-lifetime');
  const { record } = await ask({ flash: FLASH });
  await host.clock.advance(4800);
  expect(await ask({ flash: FLASH })).toEqual({ record });
  await host.clock.advance(200);
  expect((await ask({ flash: FLASH })).record.fetchedAt).toBeGreaterThanOrEqual(record.fetchedAt + 5000);
  expect(host.fetches).toHaveLength(3);
});

test('`notBefore` gets a newer record, and the origin at most one request a second', async () => {
  const { host, asking, ask } = await setUp(FRESH);
  const { record } = await ask();
  expect(await ask({}, { notBefore: record.fetchedAt })).toEqual({ record });
  const answers = [];
  for (let i = 0; i < 50; i++) {
    const notBefore = host.clock.now();
    answers.push(asking({}, { notBefore }).then((answer) => answer.record.fetchedAt >= notBefore));
    await host.clock.advance(100);
  }
  expect(await host.clock.run(Promise.all(answers))).toEqual(Array(50).fill(true));
  expect(host.fetches.length).toBeLessThanOrEqual(7);
});

test('the chunks come with the record, after a 304 too, and are forgotten soon', async () => {
  const { host, ask, keyringOf } = await setUp({ etag: '"1"', 'cache-control': 'no-cache' });
  host.served.body = Uint8Array.from({ length: (CHUNK_WINDOW + 2.5) * CHUNK_BYTES }, (_, i) => i % 251);
  for (const waitMs of [0, FLASH.refreshMs, CHUNK_MEMORY_MS]) {
    await host.clock.advance(waitMs);
    const { record, chunks } = await ask({ flash: FLASH }, { withChunks: true });
    expect(Buffer.compare(await openBody(await keyringOf(PAGE), record, chunks), host.served.body)).toBe(0);
  }
  expect(host.fetches.map(({ headers }) => headers['if-none-match'])).toEqual([undefined, '"1"', undefined]);
});

test('a member that takes no chunks is sent one window of them, and then the record alone', async () => {
  const { host, member, ask } = await setUp(FRESH);
  host.served.body = new Uint8Array(2 * CHUNK_WINDOW * CHUNK_BYTES);
  const send = member.host.send.bind(member.host);
  const held = [];
  member.host.send = (message) => (message.type === 'chunk-taken' ? held.push(message) > 0 : send(message));
  host.clock.after(CHUNK_MEMORY_MS + 1000, () => send(held[0]));
  expect(await ask({}, { withChunks: true })).toEqual({ record: expect.anything() });
  expect(held).toHaveLength(CHUNK_WINDOW);
});

test('ignored parameters go to the origin and stay out of the key, and a purge drops the record', async () => {
  const { host, member, ask, keyringOf } = await setUp(FRESH, {
    ignoredParameters: [{ origin: SITE, names: ['sig'] }],
  });
  const { record } = await ask({ url: `${PAGE}?id=1&sig=a` });
  expect(record.key).toBe((await keyringOf(`${PAGE}?id=1`)).key);
  expect(await ask({ url: `${PAGE}?id=1&sig=b` })).toEqual({ record });
  const other = await ask({ url: `${PAGE}?id=2` });

  await host.rendezvous.rulebook.purge(`${PAGE}?id=1&sig=c`);
  const renewed = await ask({ url: `${PAGE}?id=1&sig=d` });
  expect(renewed.record.fetchedAt).toBeGreaterThan(member.membership.charter.purges[0].at);
  expect(await ask({ url: `${PAGE}?id=2` })).toEqual(other);
  expect(host.fetches.map(({ url }) => url.slice(PAGE.length))).toEqual(['?id=1&sig=a', '?id=2', '?id=1&sig=d']);
});
