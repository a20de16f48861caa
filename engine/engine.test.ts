import { describe, expect, test } from 'vitest';
import { MemoryDisk } from '../testing/memory-disk.ts';
import { MemorySwarm, SITE } from '../testing/memory-swarm.ts';
import { UNHURRIED_MS } from './discovery/announcer.ts';
import { CHUNK_BYTES } from './objects/constants.ts';

const URL_A = `${SITE}/a`;
const text = (value) => new TextEncoder().encode(value);
const same = (a, b) => Buffer.compare(a, b) === 0;

async function setUp({ count = 3, bytes = 300_000, headers = {}, ...options } = {}) {
  const swarm = await MemorySwarm.start(options);
  const members = await swarm.addMany(count);
  const body = swarm.random.bytes(bytes);
  swarm.origin.set(URL_A, { body, headers });
  const inTurn = async (who, wish = {}) => {
    const results = [];
    for (const member of who) {
      results.push(await member.load(URL_A, wish));
      await swarm.clock.advance(100);
    }
    return results;
  };
  const askers = () => swarm.origin.log.map(({ by, status }) => (status === 304 ? `${by} 304` : by));
  return { swarm, members, body, inTurn, askers };
}

describe('sharing', () => {
  test.each([0, 1, 20_000, CHUNK_BYTES, CHUNK_BYTES + 1, 3_000_000])(
    'a script of %i bytes costs two fetches',
    async (bytes) => {
      const { members, body, inTurn, askers } = await setUp({ count: 5, bytes });
      const loads = await inTurn(members);
      expect(loads.map(({ source }) => source)).toEqual(['origin', 'peers', 'peers', 'peers', 'peers']);
      expect(loads.every((load) => same(load.body, body))).toBe(true);
      expect(askers()).toEqual(['member', 'witness']);
      expect((await inTurn(members)).map(({ source }) => source)).toEqual(Array(5).fill('here'));
      expect(members.flatMap(({ faults }) => faults)).toEqual([]);
    },
  );

  test('the witness never hears of what one member alone wants', async () => {
    const { members, inTurn, askers } = await setUp();
    await inTurn([members[0], members[0]]);
    expect(askers()).toEqual(['member']);
  });

  test('chunks come from several holders at once', async () => {
    const { members, inTurn } = await setUp({ count: 4, bytes: 3_000_000 });
    await inTurn(members.slice(0, 3));
    const before = members.map(({ engine }) => engine.status().uploadedBytes);
    await inTurn([members[3]]);
    const gave = members.slice(0, 3).map(({ engine }, index) => engine.status().uploadedBytes - before[index]);
    expect(Math.min(...gave)).toBeGreaterThan(500_000);
    expect(gave[0] + gave[1] + gave[2]).toBeLessThan(3_010_000);
  });

  test('what the browser fetched itself is left to its own cache', async () => {
    const { members, inTurn } = await setUp();
    const loads = await inTurn([members[0], members[0]], { hasOwnCache: true });
    expect(loads[1].reason).toBe('browser-cache');
  });

  test('sites do not see each other’s objects', async () => {
    const { members, inTurn } = await setUp();
    await inTurn([members[0]]);
    expect((await inTurn([members[1]], { site: 'https://other.example' }))[0].reason).toBe('not-held');
  });

  test('each variant goes to those who would have been served it', async () => {
    const { swarm, members, inTurn } = await setUp({ count: 4 });
    swarm.origin.set(URL_A, (headers) => ({
      body: text(headers['accept-language']),
      headers: { vary: 'Accept-Language' },
    }));
    const loads = [];
    for (const [index, language] of ['en', 'fr', 'en', 'fr'].entries()) {
      loads.push(...(await inTurn([members[index]], { headers: { 'accept-language': language } })));
    }
    expect(loads.map(({ source, body }) => `${source} ${Buffer.from(body)}`)).toEqual([
      'origin en',
      'origin fr',
      'peers en',
      'peers fr',
    ]);
  });

  test('a copy that varies on a header which the caller cannot see is not served', async () => {
    const { members, inTurn } = await setUp({ headers: { vary: 'Sec-Fetch-Dest' } });
    await inTurn([members[0]]);
    expect((await inTurn([members[1]], { unseen: ['sec-fetch-dest'] }))[0].reason).toBe('vary');
  });

  test('a member whose clock is an hour off shares like any other', async () => {
    const { swarm, members, inTurn } = await setUp({ headers: { 'cache-control': 'max-age=60' } });
    const skewed = (ms) => ({
      now: () => swarm.clock.now() + ms,
      after: (delay, run) => swarm.clock.after(delay, run),
    });
    const [fast, slow] = [
      await swarm.add({ clock: skewed(3_600_000) }),
      await swarm.add({ clock: skewed(-3_600_000) }),
    ];
    await swarm.clock.advance(2000);
    expect((await inTurn([fast, slow, members[0]])).map(({ source }) => source)).toEqual(['origin', 'peers', 'peers']);
    await swarm.clock.advance(61_000);
    expect((await inTurn([slow]))[0].source).toBe('origin');
  });

  test('a member that restarts keeps its id and serves what is on its disk', async () => {
    const { swarm, members, inTurn } = await setUp();
    const first = await swarm.add({ disk: new MemoryDisk() });
    await inTurn([first]);
    await swarm.clock.run(first.engine.close());
    const again = await swarm.add({ disk: first.options.disk, wallet: first.options.wallet });
    await swarm.clock.advance(3000);
    expect(again.engine.id).toBe(first.engine.id);
    expect((await inTurn([members[0]]))[0].source).toBe('peers');
  });

  test('forgetting a site takes its objects out of the swarm', async () => {
    const { swarm, members, inTurn } = await setUp();
    await inTurn([members[0]]);
    await swarm.clock.run(members[0].engine.forget(({ site }) => site === SITE));
    expect((await inTurn([members[1]]))[0].reason).toBe('not-held');
  });

  test('a closed engine leaves no timer behind', async () => {
    const { swarm, members, inTurn } = await setUp();
    await inTurn(members);
    for (const { engine } of members) await engine.close();
    swarm.stopHost();
    await swarm.clock.advance(100);
    expect(swarm.clock.pendingTimers).toBe(0);
  });
});

describe('speed and courtesy', () => {
  test.each([
    ['speed', 5, 'origin'],
    ['speed', 2000, 'peers'],
    ['bandwidth', 5, 'peers'],
  ])('preferring %s, with an origin that takes %i ms, most requests go to %s', async (prefer, delayMs, expected) => {
    const {
      swarm,
      members: [holder, reader],
    } = await setUp({ count: 2, latencyMs: () => 100 });
    reader.engine.configure({ listedOrigins: [], diskLimitBytes: 0, uploadLimitKbps: 0, prefer });
    swarm.origin.delayMs = delayMs;
    const sources = [];
    for (let object = 0; object < 40; object++) {
      swarm.origin.set(`${SITE}/${object}`, { body: text(object) });
      await holder.load(`${SITE}/${object}`, { destination: 'image' });
      await swarm.clock.advance(200);
      sources.push((await reader.load(`${SITE}/${object}`, { destination: 'image' })).source);
    }
    expect(sources.slice(10).filter((source) => source === expected).length).toBeGreaterThanOrEqual(28);
  });

  test('a holder whose user is loading a page leaves the upload to another, if there is one', async () => {
    const { swarm, members, inTurn } = await setUp({ count: 4, memberTrust: 'everything' });
    const [loading, idle, first, second] = members;
    await inTurn([loading, idle]);
    await swarm.clock.advance(30_000);
    swarm.origin.delayMs = 20_000;
    void loading.request(`${SITE}/slow`);
    await swarm.clock.advance(100);
    const before = loading.engine.status().uploadedBytes;
    expect((await inTurn([first]))[0].source).toBe('peers');
    expect(loading.engine.status().uploadedBytes).toBe(before);
    for (const { engine } of [idle, first]) await engine.close();
    await swarm.clock.advance(100);
    expect((await inTurn([second]))[0].source).toBe('peers');
  });
});

describe('freshness', () => {
  test('an expired object without a validator is fetched anew', async () => {
    const { swarm, members, inTurn } = await setUp({ headers: { 'cache-control': 'max-age=10' } });
    await inTurn(members.slice(0, 2));
    await swarm.clock.advance(11_000);
    expect((await inTurn([members[2]]))[0].source).toBe('origin');
  });

  test('a `no-cache` object costs each member a 304 and no body', async () => {
    const { members, inTurn, askers } = await setUp({ headers: { 'cache-control': 'no-cache', etag: '"1"' } });
    expect((await inTurn(members)).map(({ source }) => source)).toEqual(['origin', 'peers', 'peers']);
    expect(askers()).toEqual(['member', 'witness', 'member 304', 'member 304']);
  });

  test('a stale copy is not served once the origin has changed', async () => {
    const { swarm, members, inTurn } = await setUp({ headers: { 'cache-control': 'no-cache', etag: '"1"' } });
    await inTurn(members.slice(0, 2));
    swarm.origin.set(URL_A, { body: text('new'), headers: { 'cache-control': 'no-cache', etag: '"2"' } });
    expect(same((await inTurn([members[2]]))[0].body, text('new'))).toBe(true);
  });

  test('a 304 starts a new lifetime, for this member and then for the rest', async () => {
    const { swarm, members, inTurn, askers } = await setUp({
      count: 4,
      headers: { 'cache-control': 'max-age=10', etag: '"1"' },
    });
    await inTurn(members.slice(0, 2));
    await swarm.clock.advance(11_000);
    const loads = await inTurn([members[1], members[1], members[2], members[3]]);
    expect(loads.map(({ source }) => source)).toEqual(['here', 'here', 'peers', 'peers']);
    expect(askers()).toEqual(['member', 'witness', 'member 304', 'witness 304']);
  });
});

describe('trust', () => {
  test.each(['image', 'font', 'media'])('a member’s word is enough for %s', async (destination) => {
    const { members, inTurn, askers } = await setUp();
    await inTurn(members, { destination });
    expect(askers()).toEqual(['member']);
  });

  test.each(['script', 'style', 'document', 'data', 'other'])(
    'without the witness there is no %s',
    async (destination) => {
      const { swarm, members, inTurn } = await setUp({ headers: { 'content-type': 'image/png' } });
      await inTurn([members[0]], { destination: 'image' });
      swarm.stopHost();
      await swarm.clock.advance(100);
      expect((await inTurn([members[1]], { destination }))[0].reason).toBe('no-witness');
    },
  );

  test.each([{ 'content-type': 'image/svg+xml' }, { 'content-type': '' }, { link: '</x.js>; rel=preload; as=script' }])(
    'an image that could do more than be shown needs the witness: %j',
    async (headers) => {
      const { members, inTurn, askers } = await setUp({ headers });
      await inTurn(members, { destination: 'image' });
      expect(askers()).toEqual(['member', 'witness']);
    },
  );

  test('a host that trusts members needs no witness', async () => {
    const { members, inTurn, askers } = await setUp({ memberTrust: 'everything' });
    await inTurn(members);
    expect(askers()).toEqual(['member']);
  });

  async function forge(swarm, liar, body, headers) {
    swarm.origin.set(URL_A, { body: text('forged'), headers });
    await liar.load(URL_A);
    swarm.origin.set(URL_A, { body, headers });
    await swarm.clock.advance(100);
  }

  test('a forged script never reaches a page', async () => {
    const { swarm, members, body, inTurn } = await setUp();
    await forge(swarm, members[0], body);
    const loads = await inTurn(members.slice(1));
    expect(loads.map(({ source, reason }) => reason ?? source)).toEqual(['witness-mismatch', 'peers']);
    expect(loads.every((load) => same(load.body, body))).toBe(true);
  });

  test('a forgery taken as an image does not become a script, not even after a 304', async () => {
    const { swarm, members, body, inTurn } = await setUp();
    await forge(swarm, members[0], body, { 'cache-control': 'max-age=10', etag: '"1"' });
    await inTurn([members[1]], { destination: 'image' });
    await swarm.clock.advance(11_000);
    await inTurn([members[1]], { destination: 'image' });
    expect(same((await inTurn([members[1]]))[0].body, body)).toBe(true);
  });

  test('a member with a wrong invite is told so, and gets no link', async () => {
    const { swarm } = await setUp();
    const outsider = await swarm.add({ invite: { ...swarm.invite, token: new Uint8Array(16) } });
    await swarm.clock.advance(3000);
    expect(outsider.engine.status()).toMatchObject({ host: 'invite', peers: [] });
  });
});

describe('cookies', () => {
  const as = (user, destination = 'script') => ({ headers: { cookie: `session=${user}` }, destination });

  test('a static file is shared once the witness has seen the same bytes, and the origin confirms them', async () => {
    const { swarm, members, inTurn, askers } = await setUp({ headers: { etag: '"1"' } });
    const loads = [];
    for (const [index, member] of members.entries()) loads.push(...(await inTurn([member], as(index, 'image'))));
    expect(loads.map(({ source }) => source)).toEqual(['origin', 'peers', 'peers']);
    await inTurn([members[1]], as(1, 'image'));
    expect(askers()).toEqual(['member', 'witness', 'member 304', 'member 304']);
    expect(swarm.origin.log[1].headers).not.toHaveProperty('cookie');
  });

  test.each(['script', 'image', 'document', 'data'])(
    'a personal %s that says only max-age stays personal',
    async (destination) => {
      const { swarm, members, inTurn } = await setUp({ count: 4, memberTrust: 'everything' });
      swarm.origin.set(URL_A, ({ cookie = 'nobody' }) => ({ body: text(cookie) }));
      const wishes = [as('ann', destination), { destination }, as('bob', destination), as('eve', destination)];
      for (const [index, wish] of wishes.entries()) {
        const [load] = await inTurn([members[index]], wish);
        expect(Buffer.from(load.body).toString()).toBe(wish.headers?.cookie ?? 'nobody');
      }
      expect(members.map(({ engine }) => engine.status().uploadedBytes).filter((_, index) => index !== 1)).toEqual([
        0, 0, 0,
      ]);
    },
  );

  test('a response that says `public` needs only the witness', async () => {
    const { members, inTurn, askers } = await setUp({ headers: { 'cache-control': 'public, max-age=60' } });
    await inTurn(members, as('ann', 'image'));
    expect(askers()).toEqual(['member', 'witness']);
  });
});

describe('failing open', () => {
  test('with no host and no peers', async () => {
    const { swarm, inTurn } = await setUp({ count: 0 });
    swarm.stopHost();
    const alone = await swarm.add();
    expect((await inTurn([alone]))[0].reason).toBe('no-peers');
    expect(alone.engine.status().host).toBe('unreachable');
  });

  test('a witnessed script is still shared when the host has gone', async () => {
    const { swarm, members, inTurn } = await setUp();
    await inTurn(members.slice(0, 2));
    swarm.stopHost();
    await members[1].engine.close();
    await swarm.clock.advance(100);
    expect((await inTurn([members[2]]))[0].source).toBe('peers');
  });

  test('a silent host holds up one request for a moment, and the next not at all', async () => {
    const { swarm, members, inTurn } = await setUp();
    const second = `${SITE}/b`;
    swarm.origin.set(second, { body: text('b') });
    await members[0].load(second);
    await inTurn([members[0]]);
    swarm.hostMachine.frozen = true;
    for (const [url, limitMs] of [
      [URL_A, 2100],
      [second, 50],
    ]) {
      const startedAt = swarm.clock.now();
      expect((await members[1].load(url)).reason).toBe('no-witness');
      expect(swarm.clock.now() - startedAt).toBeLessThan(limitMs);
    }
  });

  test('frozen holders hold up one request for a moment, and the next not at all', async () => {
    const { swarm, members, inTurn } = await setUp({ count: 8 });
    const second = `${SITE}/b`;
    swarm.origin.set(second, { body: text('b') });
    const [reader, ...holders] = members;
    await inTurn(holders);
    for (const holder of holders) await holder.load(second);
    await swarm.clock.advance(UNHURRIED_MS + 5000);
    for (const holder of holders) holder.machine.frozen = true;
    for (const [url, limitMs] of [
      [URL_A, 500],
      [second, 50],
    ]) {
      const startedAt = swarm.clock.now();
      expect(await reader.load(url)).toMatchObject({ source: 'origin', reason: 'holders-failed' });
      expect(swarm.clock.now() - startedAt).toBeLessThan(limitMs);
      await swarm.clock.advance(300);
    }
  });

  test('a holder that stalls in mid-transfer is replaced by another', async () => {
    const { members, body, inTurn } = await setUp({ bytes: 3_000_000 });
    await inTurn(members.slice(0, 2));
    let chunks = 0;
    members[0].machine.tamper = (frame) => ((chunks += frame.payload ? 1 : 0) > 2 ? undefined : frame);
    const [load] = await inTurn([members[2]]);
    expect(chunks).toBeGreaterThan(2);
    expect(load.source).toBe('peers');
    expect(same(load.body, body)).toBe(true);
  });

  test.each([1000, 300_000])('a bad chunk of a %i-byte image costs its sender the link', async (bytes) => {
    const { swarm, members, body, inTurn } = await setUp({ bytes });
    await inTurn([members[0]], { destination: 'image' });
    members[0].machine.tamper = ({ head, payload }) => ({ head, payload: payload?.map((byte) => byte ^ 1) });
    const [load] = await inTurn([members[1]], { destination: 'image' });
    expect(load.reason).toBe('holders-failed');
    expect(same(load.body, body)).toBe(true);
    await swarm.clock.advance(300_000);
    expect(members[1].neighbours).toEqual([members[2].engine.id]);
  });

  test('a member whose disk is broken still shares from memory', async () => {
    const { swarm, members, inTurn } = await setUp();
    const disk = new Proxy({}, { get: () => () => Promise.reject(new Error('broken')) });
    const unlucky = await swarm.add({ disk });
    await swarm.clock.advance(2000);
    expect((await inTurn([unlucky, members[0]])).map(({ source }) => source)).toEqual(['origin', 'peers']);
  });

  test('members come back to a restarted host, and the halves of a split swarm join up again', async () => {
    const { swarm, members } = await setUp({ count: 6 });
    swarm.stopHost();
    swarm.network.canConnect = (a, b) => a.index % 2 === b.index % 2;
    await swarm.clock.advance(120_000);
    expect(members.map(({ neighbours }) => neighbours.length)).toEqual(Array(6).fill(2));
    swarm.network.canConnect = () => true;
    await swarm.startHost();
    await swarm.clock.advance(60_000);
    expect(members.map(({ neighbours }) => neighbours.length)).toEqual(Array(6).fill(5));
  });
});
