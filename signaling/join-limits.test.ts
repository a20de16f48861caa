import { expect, test } from 'vitest';
import { VirtualClock } from '../testing/virtual-clock.ts';
import { clientAddress } from './client-address.ts';
import { ADDRESS_NEWCOMER_RATE, ADDRESS_SOCKET_RATE, JOIN_RATE, MAX_JOIN_WAIT_MS } from './constants.ts';
import { JoinLimits } from './join-limits.ts';
import { MemoryHost } from '../testing/memory-host.ts';
import { TestMember } from './testing/test-member.ts';

test('a lecture hall gets in at once, more fresh identities must wait, and others are not held up', async () => {
  const { clock, invite, rendezvous } = await MemoryHost.start();
  const join = (address, ...given) => {
    const member = TestMember.inMemory(invite, rendezvous, { address });
    return member.join(...given).catch(() => member.inbox[0].cause);
  };
  const seed = new Uint8Array(32);
  const { pass } = await join('2001:db8::ffff', {}, seed);
  for (let i = 1; i < ADDRESS_NEWCOMER_RATE.burst; i++) await join(`2001:db8::${i}`);
  expect(rendezvous.directory.size).toBe(ADDRESS_NEWCOMER_RATE.burst);

  expect(await join('2001:db8::1')).toBe('busy');
  expect(await join('2001:db8::1', { pass: new Uint8Array(64) })).toBe('busy');
  expect(await join('2001:db8::1', { pass }, seed)).toHaveProperty('pass');
  expect(await join('2001:db8:0:1::1')).toHaveProperty('pass');
  await clock.advance(1000 / ADDRESS_NEWCOMER_RATE.perSecond);
  expect([await join('2001:db8::1'), await join('2001:db8::1')]).toEqual([
    expect.objectContaining({ now: clock.now() }),
    'busy',
  ]);
});

test('an address that opens sockets without end is refused before any signature is checked', async () => {
  const { invite, rendezvous } = await MemoryHost.start();
  const firstMessage = (address) => TestMember.inMemory(invite, rendezvous, { address }).inbox[0].type;
  for (let i = 0; i < ADDRESS_SOCKET_RATE.burst; i++) firstMessage('192.0.2.1');
  expect([firstMessage('192.0.2.1'), firstMessage('192.0.2.2')]).toEqual(['refused', 'challenge']);
});

test('joins past the limit wait their turn, but not for long', async () => {
  const clock = new VirtualClock();
  const limits = new JoinLimits(clock);
  const turns = await clock.run(Promise.all(Array.from({ length: 10_000 }, () => limits.awaitTurn(undefined, false))));
  expect(turns.filter(Boolean)).toHaveLength(JOIN_RATE.burst + (JOIN_RATE.perSecond * MAX_JOIN_WAIT_MS) / 1000);
});

test.each([
  ['192.0.2.1', '198.51.100.1', '192.0.2.1'],
  ['::ffff:127.0.0.1', '198.51.100.1', '198.51.100.1'],
  ['127.0.0.1', '127.0.0.1, 198.51.100.1', '198.51.100.1'],
  ['127.0.0.1', '192.0.2.9, 198.51.100.1:4711, 203.0.113.7', '198.51.100.1'],
  ['127.0.0.1', '[2001:DB8::1]:4711', '2001:db8::1'],
  ['127.0.0.1', '192.0.2.9, <unknown>', '127.0.0.1'],
  ['fe80::1%eth0', '', 'fe80::1'],
])('a socket from %s that says it forwards for "%s" counts as %s', (socket, forwardedFor, address) => {
  expect(clientAddress(socket, forwardedFor, ['127.0.0.1/32', '203.0.113.0/24'])).toBe(address);
});
