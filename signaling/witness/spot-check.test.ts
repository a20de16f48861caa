import { expect, test } from 'vitest';
import { Keyring } from '../../engine/objects/keyring.ts';
import { signRecord } from '../../engine/objects/record.ts';
import { sealBody, vouchFor } from '../../engine/objects/sealing.ts';
import { ACCUSATION_RATE } from '../constants.ts';
import { MemoryHost } from '../../testing/memory-host.ts';

const REQUEST = { site: 'https://site.example', url: 'https://site.example/a.js', method: 'GET', headers: {} };
const HEADERS = { 'cache-control': 'max-age=60', etag: '"1"' };

async function setUp() {
  const claims = [];
  const host = await MemoryHost.start({ report: (event) => event.type === 'claim' && claims.push(event.outcome) });
  const { clock, cryptography } = host;
  host.served.headers = HEADERS;
  const [asker, suspect] = [await host.join(), await host.join()];

  async function recordOf({
    url = REQUEST.url,
    body = host.served.body,
    headers = HEADERS,
    freshMs = 60_000,
    signer = suspect.signer,
    sealedHead,
  }) {
    const keyring = await Keyring.of(cryptography, host.keys.secret, { ...REQUEST, url });
    const { content } = await sealBody(cryptography, keyring, [['origin', null]], body);
    const now = clock.now();
    const lifetime = { fetchedAt: now, bornAt: now, freshUntil: now + freshMs, keepUntil: now + freshMs };
    const head = { status: 200, statusText: '', headers, dropped: [] };
    const record = await vouchFor(cryptography, signer, keyring, content, { head, lifetime });
    return sealedHead ? signRecord(cryptography, signer, { ...record, sealedHead }) : record;
  }
  async function accuse(claim) {
    expect(await clock.run(asker.witness.ask(REQUEST, claim))).toHaveProperty('record');
    await clock.advance(1000);
    return asker.membership.charter.revoked;
  }
  return { host, claims, suspect, recordOf, accuse };
}

test.each([
  ['a lifetime beyond its own max-age', { freshMs: 3_600_000 }],
  ['a private response', { headers: { 'cache-control': 'private, max-age=60' } }],
  ['a head that does not open', { sealedHead: new Uint8Array(64) }],
])('a member that signs %s is shut out', async (_, lie) => {
  const { suspect, recordOf, accuse } = await setUp();
  expect(await accuse(await recordOf(lie))).toEqual([suspect.membership.id]);
  expect(suspect.host.state).toBe('revoked');
});

test('other bytes than the witness saw are counted, and prove nothing', async () => {
  const { claims, recordOf, accuse } = await setUp();
  await accuse(await recordOf({}));
  expect(await accuse(await recordOf({ body: new Uint8Array(99) }))).toEqual([]);
  expect(claims).toEqual(['same', 'different']);
});

test('nobody is framed with a record about another URL, or with a forged one', async () => {
  const { host, suspect, recordOf, accuse } = await setUp();
  const forger = { ...(await host.cryptography.signer(new Uint8Array(32))), publicKey: suspect.signer.publicKey };
  expect(await accuse(await recordOf({ url: 'https://site.example/b.js' }))).toEqual([]);
  expect(await accuse(await recordOf({ freshMs: 3_600_000, signer: forger }))).toEqual([]);
  expect(await accuse({ bytes: Uint8Array.of(1, 2, 3) })).toEqual([]);
});

test('one member cannot fill the charter with keys of its own making', async () => {
  const { host, recordOf, accuse } = await setUp();
  for (let i = 0; i < 3 * ACCUSATION_RATE.burst; i++) {
    await accuse(await recordOf({ freshMs: 3_600_000, signer: await host.cryptography.signer(host.random.bytes(32)) }));
  }
  expect(host.rendezvous.rulebook.charter.revoked).toHaveLength(ACCUSATION_RATE.burst);
});
