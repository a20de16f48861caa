import { once } from 'node:events';
import { createServer } from 'node:http';
import type { Logger } from 'pino';
import { formatInvite } from '../platform/invite-link.ts';
import { systemClock, systemRandom } from '../platform/system.ts';
import { webCryptography } from '../platform/web-cryptography.ts';
import { DEFAULT_LISTEN, DEFAULT_PORT } from './constants.ts';
import type { Report } from './events.ts';
import { loadKeys } from './key-file.ts';
import { listenOnBoth } from './listen.ts';
import { logEvent } from './log-event.ts';
import { Metrics } from './metrics.ts';
import { inviteHostname, requestedHostname } from './public-hostname.ts';
import { Rendezvous } from './rendezvous.ts';
import { routes } from './routes.ts';
import { serveStun } from './stun.ts';
import { serveWebSockets } from './web-sockets.ts';
import { NodeFetcher } from './witness/node-fetcher.ts';

export interface HostOptions {
  /** The folder for the keys. */
  readonly data: string;
  /** An IP address. */
  readonly listen?: string;
  /** For HTTP and for STUN. 0 picks a free one. */
  readonly port?: number;
  /** Origins on private addresses that the witness may fetch from, as `URL.origin` spells them. */
  readonly allowedOrigins?: readonly string[];
  readonly trustMembers?: boolean;
  /** Without one, the host is silent. */
  readonly logger?: Logger;
}

export interface Host {
  readonly url: string;
  /** The invite link. */
  readonly invite: string;
  close(): Promise<void>;
}

export async function startHost(options: HostOptions): Promise<Host> {
  const { listen = DEFAULT_LISTEN, allowedOrigins = [], logger } = options;
  const hostname = inviteHostname(listen);
  const keys = await loadKeys(options.data);

  const memberCount = (): number => rendezvous.memberCount;
  const metrics = new Metrics(memberCount);
  const report: Report = (event) => {
    metrics.count(event);
    if (logger) logEvent(logger, event);
  };
  const fetcher = new NodeFetcher({ allowedOrigins });
  const rendezvous = await Rendezvous.create({
    clock: systemClock,
    random: systemRandom,
    cryptography: webCryptography,
    keys,
    memberTrust: options.trustMembers ? 'everything' : 'media',
    fetchOrigin: fetcher.fetch,
    allowedOrigins,
    report,
  });

  const server = createServer(routes(memberCount, metrics.registry, report));
  const udp = await listenOnBoth(server, listen, options.port ?? DEFAULT_PORT);
  const { port } = udp.address();
  server.on('error', (error) => report({ type: 'fault', error }));
  serveStun(udp, systemClock, report);
  serveWebSockets(
    server,
    (socket, { headers }) =>
      rendezvous.accept(socket, [{ urls: `stun:${requestedHostname(headers.host) ?? hostname}:${port}` }]),
    report,
  );
  logger?.info({ listen, port, data: options.data }, 'listening');

  async function stop(): Promise<void> {
    const closed = Promise.all([once(server.close(), 'close'), once(udp.close(), 'close')]);
    rendezvous.close();
    fetcher.close();
    server.closeAllConnections();
    await closed;
    logger?.info('stopped');
  }

  const url = new URL(`http://${hostname}:${port}`).origin;
  const invite = formatInvite({ hostUrl: url, hostKey: rendezvous.hostKey, secret: keys.secret, token: keys.token });
  let stopping: Promise<void> | undefined;
  return { url, invite, close: () => (stopping ??= stop()) };
}
