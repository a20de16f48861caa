/** A small Internet on the ranges of RFC 5737, with the host at its centre. */
import { join } from 'node:path';
import { DIST } from '../rig/command.ts';
import type { Rig } from '../rig/rig.ts';
import { test } from '../rig/test.ts';
import { firstLine, Machine, whyNoNamespaces } from './namespaces.ts';

export const SERVER = '203.0.113.1';
export const HOST_PORT = 7685;

/** CI must not pass without these tests. Elsewhere they are left out, and say so. */
export function needsNamespaces(): void {
  const reason = whyNoNamespaces();
  if (reason && process.env.CI) throw new Error(reason);
  if (reason) console.warn(`\nNOT TESTED: ${test.info().title}. ${reason}\n`);
  test.skip(reason !== undefined, reason);
}

export async function startServer(rig: Rig): Promise<Machine> {
  const server = await Machine.start(rig);
  server.addSwitch(SERVER);
  // It leads nowhere. With no route at all, coturn ends a session at its first packet for a private address.
  server.ip('route add default dev lan');
  return server;
}

/** Returns the invite. */
export async function startHostOn(rig: Rig, server: Machine, ...flags: string[]): Promise<string> {
  const place = ['--listen', SERVER, '--port', String(HOST_PORT), '--data', join(rig.folder, 'host')];
  const host = server.spawn([process.execPath, `${DIST}cli/potluck.js`, 'host', '--json', ...place, ...flags]);
  return (JSON.parse(await firstLine(host)) as { invite: string }).invite;
}

export interface Home {
  readonly router: Machine;
  readonly computer: Machine;
}

/**
 * A computer behind a router that translates addresses and lets in nothing unasked. The router counts UDP that it
 * passes to or from other homes as `direct`, and that of the server as `server`.
 */
export async function startHome(rig: Rig, server: Machine, number: 0 | 1, directUdp: 'accept' | 'drop'): Promise<Home> {
  const [router, computer] = await Promise.all([Machine.start(rig), Machine.start(rig)]);
  const lan = ['192.0.2', '198.51.100'][number];
  router.plugInto(server, `203.0.113.${10 + number}`, SERVER);
  router.addSwitch(`${lan}.1`);
  computer.plugInto(router, `${lan}.2`, `${lan}.1`);
  router.run(['sh', '-c', 'echo 1 > /proc/sys/net/ipv4/ip_forward']);
  router.nft(`table ip test {
    counter direct {}
    counter server {}
    chain translate {
      type nat hook postrouting priority srcnat; oifname "uplink" masquerade
    }
    chain inbound {
      type filter hook input priority filter; iifname "uplink" ct state new drop
    }
    chain through {
      type filter hook forward priority filter
      iifname "uplink" ct state new drop
      meta l4proto udp ip saddr != ${SERVER} ip daddr != ${SERVER} ${directUdp === 'drop' ? 'drop' : 'counter name direct accept'}
      meta l4proto udp counter name server
    }
  }`);
  return { router, computer };
}
