/** The members that never leave, the witness that fetches first, and the deny list. */
import { describe, expect, it, vi } from 'vitest';
import { MemorySwarm, SITE } from '../../testing/memory-swarm.ts';
import { TREE_DEGREE } from '../crowd/constants.ts';
import { WANTED } from './messages.ts';

const EVERYTHING = `${SITE}:443/*`;
const BODY = new Uint8Array(500).fill(7);
const [SCRIPT, PICTURE] = [`${SITE}/a.js`, `${SITE}/a.png`];
const IMAGE = { destination: 'image' };

async function start(options = {}, count = 2, keeper = 'host') {
  const swarm = await MemorySwarm.start(options);
  swarm.origin.set(SCRIPT, { body: BODY, headers: { 'content-type': 'text/javascript' } });
  swarm.origin.set(PICTURE, { body: BODY, headers: { 'content-type': 'image/png' } });
  const kept = keeper === 'host' ? await swarm.addHostMember() : keeper && (await swarm.add({ isKeeper: true }));
  return { swarm, kept, members: await swarm.addMany(count) };
}

async function everyoneLeaves(swarm, members) {
  await swarm.clock.advance(5000);
  for (const { engine } of members) await swarm.clock.run(engine.close());
  swarm.origin.log.length = 0;
  return swarm.addMany(2);
}

async function urlsIn({ engine }) {
  const urls = [];
  for await (const entries of engine.store.scan()) urls.push(...entries.map(({ locator }) => locator.url));
  return urls.sort();
}

async function loadBoth(members) {
  const loaded = [];
  for (const member of members) loaded.push(await member.load(SCRIPT), await member.load(PICTURE, IMAGE));
  return loaded;
}

describe('a keeper', () => {
  it.each([
    ['host', 2, ['', SCRIPT]],
    ['peer', 2, ['', '']],
    ['host', 40, ['', SCRIPT]],
    ['peer', 40, ['', '']],
  ])(
    'that is a %s serves a later class what two of %i wanted, and learns no URL but the witness’s',
    async (keeper, count, urls) => {
      const { swarm, kept, members } = await start({}, count, keeper);
      await loadBoth(members.slice(-2));
      const later = await everyoneLeaves(swarm, members);
      expect(await urlsIn(kept)).toEqual(urls);
      expect(await loadBoth(later)).toMatchObject(Array(4).fill({ source: 'peers', body: BODY }));
      expect([swarm.origin.log, kept.faults]).toEqual([[], []]);
    },
  );

  it('hears of a crowd’s file only from the top of its tree, and takes it', async () => {
    const { swarm, kept, members } = await start({}, 20, 'peer');
    const links = members.map(({ engine }) => vi.spyOn(engine.overlay.links.get(kept.engine.id), 'tell'));
    await swarm.clock.run(Promise.all(members.map((member) => member.request(PICTURE, IMAGE))));
    await swarm.clock.advance(5000);
    const told = links.flatMap((tell) => tell.mock.calls).filter(([notice]) => notice === WANTED);
    expect(told.length).toBeLessThanOrEqual(TREE_DEGREE);
    expect(await urlsIn(kept)).toEqual(['']);
  });

  it('takes nothing that one member alone has wanted', async () => {
    const { swarm, kept, members } = await start();
    await loadBoth([members[0], members[0]]);
    await swarm.clock.advance(5000);
    expect(await urlsIn(kept)).toEqual([]);
  });

  it('keeps a file that was asked for with cookies once the witness has seen the same, and never what only the witness got', async () => {
    const { swarm, kept, members } = await start();
    const [alike, personal] = [`${SITE}/alike.js`, `${SITE}/personal.js`];
    swarm.origin.set(alike, { body: BODY, headers: { etag: '"1"' } });
    swarm.origin.set(personal, (_, by) => ({ body: by === 'witness' ? BODY : Uint8Array.of(1) }));
    for (const member of members) {
      await member.load(alike, { headers: { cookie: 'a=1' } });
      await member.load(personal);
    }
    await swarm.clock.advance(5000);
    expect(await urlsIn(kept)).toEqual([alike]);
  });

  it('that is the host’s is counted as no member', async () => {
    const { swarm, members } = await start();
    expect([swarm.host.directory.size, swarm.host.directory.list().length]).toEqual([2, 2]);
    expect(members[0].engine.status()).toMatchObject({ peers: [{ id: members[1].engine.id }], isLinkedToHost: true });
  });

  it('lets no copy that it cannot open take the place of another', async () => {
    const { swarm, kept, members } = await start();
    await loadBoth(members);
    await swarm.clock.advance(5000);
    const [prankster] = members;
    const locator = { site: SITE, url: SCRIPT };
    const key = await prankster.engine.keyOf(locator);
    for (let round = 1; round <= 8; round++) {
      await swarm.clock.advance(1000);
      swarm.origin.set(SCRIPT, { body: Uint8Array.of(round) });
      await prankster.load(SCRIPT, { headers: { 'cache-control': 'no-cache' } });
      const [{ record }] = await prankster.engine.store.entries(key);
      prankster.engine.overlay.links.get(kept.engine.id).tell(WANTED, { key, version: record.version });
    }
    await swarm.clock.advance(60_000);
    expect((await urlsIn(kept)).length).toBeGreaterThan(2);
    const [later] = await everyoneLeaves(swarm, members);
    expect(await later.load(SCRIPT)).toMatchObject({ source: 'peers', body: BODY });
  });

  it('beyond the uplink is sent nothing, is asked last, and counts as no saving', async () => {
    const { swarm, kept, members } = await start({ isHostRemote: true }, 3);
    await loadBoth(members);
    expect([await urlsIn(kept), kept.engine.status().uploadedBytes]).toEqual([[SCRIPT], 0]);
    const later = await everyoneLeaves(swarm, members);
    const request = { site: SITE, url: SCRIPT, method: 'GET', destination: 'script', headers: {} };
    const answers = [];
    for (const { engine } of later) answers.push((await swarm.clock.run(engine.lookup(request))).answer);
    expect(answers.map(({ kind, originBytes }) => [kind, originBytes])).toEqual([
      ['hit', BODY.length],
      ['hit', undefined],
    ]);
    expect(kept.engine.status().uploadedBytes).toBeLessThan(1.1 * BODY.length);
  });

  it('is not missed when the host is down', async () => {
    const { swarm, kept, members } = await start({}, 3);
    await loadBoth(members.slice(0, 2));
    swarm.stopHost();
    await swarm.clock.run(kept.engine.close());
    expect(await loadBoth([members[2]])).toMatchObject(Array(2).fill({ source: 'peers' }));
  });
});

describe('a witness that fetches first', () => {
  const options = { optIns: { fetchFirst: [EVERYTHING] } };
  const byWhom = (swarm) => swarm.origin.log.map(({ by }) => by);

  it.each(['host', null])('makes the one fetch for five who ask at once, with the keeper %s', async (keeper) => {
    const { swarm, members } = await start(options, 5, keeper);
    const loaded = await swarm.clock.run(
      Promise.all(members.flatMap((member) => [member.request(SCRIPT), member.request(PICTURE, IMAGE)])),
    );
    expect(loaded).toMatchObject(Array(10).fill({ source: 'peers', body: BODY }));
    expect(byWhom(swarm)).toEqual(['witness', 'witness']);
  });

  it('is told of no URL that holds a token, and of no page', async () => {
    const { swarm, members } = await start(options);
    await members[0].load(`${SCRIPT}?token=1`);
    await members[0].load(`${SITE}/page`, { destination: 'document' });
    expect(byWhom(swarm)).toEqual(['member', 'member']);
  });

  it.each([
    ['down', (swarm) => swarm.stopHost(), 100],
    ['slow', (swarm) => (swarm.host.witness.answer = () => new Promise(() => undefined)), 4500],
  ])('that is %s holds up one request at most', async (_, spoil, atMostMs) => {
    const { swarm, members } = await start(options);
    spoil(swarm);
    await swarm.clock.advance(1000);
    const startedAt = swarm.clock.now();
    expect(await loadBoth([members[0]])).toMatchObject(Array(2).fill({ source: 'origin', body: BODY }));
    expect(swarm.clock.now() - startedAt).toBeLessThan(atMostMs + 200);
  });
});

describe('the deny list', () => {
  it('ends all fetching, keeping, serving and rescuing of a site, until it is lifted', async () => {
    const { swarm, kept, members } = await start({ optIns: { fetchFirst: [EVERYTHING] } }, 3);
    const other = { site: 'https://other.example' };
    swarm.origin.set(`${other.site}/b.js`, { body: BODY });
    await loadBoth(members.slice(0, 2));
    await members[0].load(`${other.site}/b.js`, other);
    await swarm.clock.run(swarm.host.rulebook.setDenial(EVERYTHING, false));
    await swarm.clock.advance(2000);
    swarm.origin.log.length = 0;

    expect(await loadBoth(members)).toMatchObject(
      Array(6).fill({ source: 'origin', reason: 'denied', unkept: 'denied' }),
    );
    expect(await members[1].load(SCRIPT, other)).toMatchObject({ reason: 'denied' });
    expect(await Promise.all([kept, ...members].map(urlsIn))).toEqual([[], [`${other.site}/b.js`], [], []]);
    const request = { site: SITE, url: SCRIPT, method: 'GET', destination: 'script', headers: {} };
    expect(await swarm.clock.run(members[2].engine.rescue(request))).toBeUndefined();
    expect(await swarm.clock.run(swarm.host.witness.answer(request, members[2].engine.id))).toBe('denied');
    expect(swarm.origin.log.filter(({ by }) => by === 'witness')).toEqual([]);

    await swarm.clock.run(swarm.host.rulebook.setDenial(EVERYTHING, true));
    await swarm.clock.advance(2000);
    await members[0].load(SCRIPT);
    expect(await members[1].load(SCRIPT)).toMatchObject({ source: 'peers' });
  });

  it('takes the copies that a keeper cannot open, since any may be of that site', async () => {
    const { swarm, kept, members } = await start();
    await loadBoth(members);
    await swarm.clock.advance(2000);
    await swarm.clock.run(swarm.host.rulebook.setDenial('*://games.example:*/*', false));
    await swarm.clock.advance(2000);
    expect(await urlsIn(kept)).toEqual([SCRIPT]);
  });
});
