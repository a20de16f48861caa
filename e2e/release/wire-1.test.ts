/**
 * The fixture is wire version 1 as the release writes it. Its entries are never changed: a new type of message gets a new
 * one. The samples have every optional field, variant and enum value.
 */
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { runnerImport } from 'vite';
import { describe, expect, it } from 'vitest';

const ROOT = fileURLToPath(new URL('../../', import.meta.url));

const hex = (bytes) => Buffer.from(bytes).toString('hex');
const bytesOf = (text) => new Uint8Array(Buffer.from(text, 'hex'));
const filled = (length, first) => Uint8Array.from({ length }, (_, index) => (first + index) % 251);
const sourcesIn = (folder) =>
  readdirSync(ROOT + folder, { recursive: true })
    .filter((path) => path.endsWith('.ts') && !/\.(test|d)\.ts$/.test(path))
    .map((path) => `${ROOT}${folder}/${path}`);

/** All that these files declare at their top level, exported or not, so that no move or rename can hide a schema. */
async function declarationsIn(files) {
  const plugin = {
    name: 'declarations',
    enforce: 'pre',
    resolveId: (id) => (id === 'all' ? '\0all' : undefined),
    load: (id) =>
      id === '\0all'
        ? files.map((file, index) => `export { declared as file${index} } from ${JSON.stringify(file)};`).join('\n')
        : undefined,
    transform(code, id) {
      const names = [...code.matchAll(/^(?:export )?(?:const|class|(?:async )?function) (\w+)/gm)].map(
        ([, name]) => name,
      );
      return files.includes(id) ? `${code}\nexport const declared = { ${[...new Set(names)].join()} };` : undefined;
    },
  };
  const { module } = await runnerImport('all', { plugins: [plugin] });
  return Object.values(module).flatMap(Object.entries);
}

const declarations = await declarationsIn([
  ...sourcesIn('engine'),
  ...sourcesIn('platform').filter((path) => /(cryptography|invite-link)\.ts$/.test(path)),
  ...sourcesIn('extension').filter((path) => path.endsWith('/page-list.ts')),
]);
const code = Object.fromEntries(declarations);
const declared = [...new Set(declarations.map(([, value]) => value))];

/** What travels inside a message, signed or sealed, each known by some of its fields. */
const DOCUMENTS = {
  hello: ['publicKey', 'pass', 'signature'],
  versions: ['oldest', 'newest'],
  welcome: ['nonce', 'now', 'pass'],
  charter: ['issuedAt', 'memberTrust'],
  'witness request': ['site', 'url', 'withChunks'],
  report: ['device', 'reach'],
  record: ['chunkHashes', 'sealedHead'],
  head: ['statusText', 'dropped'],
  invalidation: ['publicKey', 'at', 'keys'],
  'page list': ['isUnrestricted', 'objects'],
  'listed object': ['destination', 'sentOrigin'],
};

function theSchema(name, matches) {
  const found = declared.filter((value) => value?.kind === 'schema' && matches(value));
  if (found.length !== 1) throw new Error(`${found.length} schemas look like that of the ${name}.`);
  return found[0];
}

function hostMessages(direction, knownType) {
  const typeOf = (option) => option.entries?.type?.literal;
  const { options } = theSchema(direction, (schema) => schema.options?.some((option) => typeOf(option) === knownType));
  return options.map((option) => [`${direction} ${typeOf(option)}`, option]);
}

const linkMessages = declared.filter((value) => typeof value?.type === 'string' && value.body?.kind === 'schema');

const schemas = Object.fromEntries([
  ['envelope', theSchema('envelope', ({ type, items }) => type === 'tuple' && items[0].type === 'picklist')],
  ...linkMessages.map(({ type, body, answer }) => [`${answer ? 'question' : 'notice'} ${type}`, body]),
  ...linkMessages.filter(({ answer }) => answer).map(({ type, answer }) => [`answer ${type}`, answer]),
  ...hostMessages('to host', 'join'),
  ...hostMessages('to member', 'challenge'),
  ...Object.entries(DOCUMENTS).map(([name, fields]) => [
    name,
    theSchema(name, ({ entries = {} }) => fields.every((field) => field in entries)),
  ]),
]);

/** What a schema lets through, as lines of a path and a rule. */
function rulesOf(schema, path = '$') {
  const limits = (schema.pipe ?? []).filter(({ type }) => /^(min|max)_/.test(type));
  const own = [
    schema.type,
    ...limits.map(({ type, requirement }) => `${type} ${requirement}`),
    ...('fallback' in schema ? ['fallback'] : []),
    ...(schema.type === 'picklist' ? schema.options.map((value) => `= ${value}`) : []),
    ...(schema.type === 'literal' ? [`= ${schema.literal}`] : []),
  ];
  const parts = [
    ...Object.entries(schema.entries ?? {}).map(([name, entry]) => [`.${name}`, entry]),
    ...(schema.items ?? []).map((item, index) => [`[${index}]`, item]),
    ...(schema.type === 'variant' ? schema.options : []).map((one) => [`(${one.entries[schema.key].literal})`, one]),
    ...[schema.item, schema.value].filter(Boolean).map((item) => ['[]', item]),
    ...(schema.wrapped ? [['', schema.wrapped]] : []),
  ];
  return [...own.map((rule) => `${path} ${rule}`), ...parts.flatMap(([step, part]) => rulesOf(part, path + step))];
}

/** Leaves out what the release passes over: a new optional field, and a new value where it has a fallback. */
function unknownTo(released, rules) {
  const pathOf = (rule) => rule.split(' ')[0];
  const known = new Set(released.map(pathOf));
  const newFields = rules.filter((rule) => /optional$/.test(rule) && !known.has(pathOf(rule))).map(pathOf);
  const isInNewField = (rule) => newFields.some((path) => rule.startsWith(path) && /[ .[(]/.test(rule[path.length]));
  const hasFallback = (rule) => rule.includes(' = ') && released.includes(`${pathOf(rule)} fallback`);
  return rules.filter((rule) => !released.includes(rule) && !isInNewField(rule) && !hasFallback(rule));
}

const cryptography = code.webCryptography;
const host = await cryptography.signer(filled(32, 1));
const member = await cryptography.signer(filled(32, 2));
const invite = {
  hostUrl: 'https://host.example',
  hostKey: host.publicKey,
  secret: filled(32, 3),
  token: filled(16, 4),
};
const locator = { site: 'https://site.example', url: 'https://site.example/ü.js?v=1' };
const keyring = await code.Keyring.of(cryptography, invite.secret, locator);
const body = filled(128 * 1024 + 1, 5);
const sealed = await code.sealBody(
  cryptography,
  keyring,
  [
    ['accept', '*/*'],
    ['origin', null],
  ],
  body,
);
const clock = { now: () => 0, after: () => () => undefined };
const runtime = { clock, cryptography, random: { bytes: (length) => filled(length, 2) }, onFault: console.error };
const membership = await code.Membership.load(runtime, invite, { save: () => undefined });
await membership.welcome({
  now: 0,
  pass: await code.signatureFor(host, 'pass', member.publicKey),
  charter: await code.signCharter(host, { issuedAt: 1, memberTrust: 'media', revoked: [] }),
});

/** What a link sends for a notice and a question of its own, and for a question that it knows and one that it does not. */
async function linkHeads() {
  const heads = [];
  const channel = { send: async ({ head }) => void heads.push(head), close: () => undefined };
  const link = new code.Link(runtime, { switchboard: new code.Switchboard() }, channel, membership.id, 1);
  const message = (type) => linkMessages.find((each) => each.type === type);
  link.tell(message('digest'), null);
  void link.ask(message('echo'), null);
  link.receive({ head: code.encode([1, 5, 'echo', null]) });
  link.receive({ head: code.encode([1, 6, 'from-a-later-release', null]) });
  await new Promise((resolve) => setImmediate(resolve));
  link.close();
  return heads.map(hex).sort();
}

function readFrame(pieces) {
  const reader = new code.FrameReader();
  return pieces.flatMap((piece) => reader.read(piece)).at(-1);
}

/** What no schema shows. Keys, signatures and seals are deterministic, so the same input gives the same bytes. */
const CONSTRUCTIONS = {
  invite: { write: () => code.formatInvite(invite), read: (link) => code.parseInvite(link) },
  names: {
    write: async () => ({
      path: code.RENDEZVOUS_PATH,
      member: membership.id,
      key: keyring.key,
      slice: (await code.Keyring.of(cryptography, invite.secret, { ...locator, range: { first: 0, last: 9 } })).key,
      cookieTag: await keyring.cookieTag(['a', 'b']),
      urlTag: await code.urlTagOf(cryptography, invite.secret, locator.url),
      pageListSuffix: code.HINT_SUFFIX,
    }),
  },
  'join statement': { write: () => code.joinStatement(host.publicKey, filled(16, 6), member.publicKey) },
  'signed charter': {
    write: () => membership.charterDocument,
    read: (document) => code.openCharter(cryptography, host.publicKey, document),
  },
  handshake: {
    write: () => code.writeHello(membership, { local: 'AA', remote: 'BB' }),
    read: (hello) => code.readHello(cryptography, membership, { local: 'BB', remote: 'AA' }, hello),
  },
  'sealed witness request': {
    write: () => code.sealWitnessRequest(cryptography, invite.secret, { ...locator, headers: {} }),
    read: (request) => code.openWitnessRequest(cryptography, invite.secret, request),
  },
  'signed record': {
    async write() {
      const head = { status: 200, statusText: 'OK', headers: { etag: '"1"' }, dropped: ['server'] };
      const lifetime = { fetchedAt: 2000, bornAt: 1000, freshUntil: 3000, keepUntil: 4000 };
      const sealedHead = await keyring.seal(code.encode(head));
      return (await code.signRecord(cryptography, member, { ...sealed.content, ...lifetime, sealedHead })).bytes;
    },
    async read(document) {
      const record = code.parseRecord(document);
      return {
        record: { ...record, bytes: undefined },
        isAuthentic: await code.isAuthentic(cryptography, record),
        head: await code.openHead(keyring, record),
        isBody: hex(await code.openBody(keyring, record, sealed.chunks)) === hex(body),
      };
    },
  },
  digest: {
    write: () => code.digestOf(new Set([keyring.key])).bits,
    read: (bits) => [keyring.key, membership.id].map((key) => new code.BloomFilter(bits).has(code.hashesOf(key))),
  },
  'heads on a link': { write: linkHeads },
  'small frame': { write: () => code.piecesOf({ head: filled(3, 7), payload: filled(5, 8) }), read: readFrame },
  'large frame': {
    write: () =>
      code
        .piecesOf({ head: filled(3, 7), payload: sealed.chunks[0] })
        .map((piece) => `${piece.length} ${createHash('sha256').update(piece).digest('hex')}`),
  },
};

const fixture = JSON.parse(readFileSync(new URL('wire-1.fixture.json', import.meta.url), 'utf8'), (_, value) =>
  /^0x[0-9a-f]*$/.test(typeof value === 'string' ? value : '') ? bytesOf(value.slice(2)) : value,
);

it('has a fixture for every type of message, and has dropped none', () => {
  expect(Object.keys(schemas).sort()).toEqual(Object.keys(fixture.messages).sort());
});

describe.each(Object.entries(fixture.messages))('%s', (name, { rules, samples }) => {
  it('is read and written as the release does', () => {
    for (const { value, bytes } of samples) {
      expect(code.decode(schemas[name], bytes)).toEqual(value);
      expect(hex(code.encode(value))).toBe(hex(bytes));
    }
  });

  // The release drops the link on a value, a variant or a length that its schema refuses.
  it('allows nothing that the release refuses', () => {
    expect(unknownTo(rules, rulesOf(schemas[name]))).toEqual([]);
  });
});

it.each(Object.entries(CONSTRUCTIONS))('makes and opens the %s as the release does', async (name, { write, read }) => {
  const { written, opened } = fixture.constructions[name];
  expect(await write()).toEqual(written);
  expect(await read?.(written)).toEqual(opened);
});
