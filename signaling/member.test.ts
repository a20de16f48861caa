import { expect, test } from 'vitest';
import { HOST_PING_INTERVAL_MS } from '../engine/swarm/host-protocol.ts';
import { RELAY_CREDENTIAL_MS } from './constants.ts';
import { relayServers } from './ice-servers.ts';
import { MemoryHost } from '../testing/memory-host.ts';

test("a member's savings are counted once, across connections, and an absurd figure not at all", async () => {
  let savedBytes = 0;
  const host = await MemoryHost.start({ report: (event) => (savedBytes += event.type === 'saved' ? event.bytes : 0) });
  const member = await host.join();
  const save = async (bytes) => {
    member.host.countSaved(bytes);
    await host.clock.advance(3 * HOST_PING_INTERVAL_MS);
    return savedBytes;
  };
  expect([await save(100), await save(20)]).toEqual([100, 120]);
  host.rendezvous.directory.here.get(member.membership.id).connection.close();
  expect([await save(3), await save(2 ** 50), await save(4)]).toEqual([123, 123, 127]);
});

test('a member that stays has relay credentials with time left, and never for longer than their lifetime', async () => {
  const host = await MemoryHost.start();
  const relay = { urls: ['turn:relay.example'], secret: 'secret' };
  host.caller = { iceServersFor: (id) => relayServers(relay, id, host.clock.now()) };
  const { membership } = await host.join();
  for (let step = 0; step < 12; step++) {
    const leftMs = parseInt(membership.iceServers[0].username) * 1000 - host.clock.now();
    expect(leftMs).toBeGreaterThan(RELAY_CREDENTIAL_MS / 3);
    expect(leftMs).toBeLessThanOrEqual(RELAY_CREDENTIAL_MS);
    await host.clock.advance(RELAY_CREDENTIAL_MS / 5);
  }
});
