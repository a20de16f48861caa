/** The alternatives that are installed in `../rivals/`. They default to public trackers and STUN servers, and get neither. */
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { createServer } from 'node:tls';
import type { Origin } from '../../rig/origin.ts';
import type { Rig } from '../../rig/rig.ts';

const PACKAGES = new URL('../rivals/node_modules/', import.meta.url);
const SCRIPTS = {
  '/rivals/webtorrent.js': 'webtorrent/dist/webtorrent.min.js',
  '/rivals/loader-core.js': 'p2p-media-loader-core/dist/p2p-media-loader-core.es.min.js',
  '/rivals/loader.js': 'p2p-media-loader-hlsjs/dist/p2p-media-loader-hlsjs.es.min.js',
};

interface Tracker {
  readonly http: Server;
  close(closed: () => void): void;
}

/** Serves their scripts from `origin`, and starts a tracker on loopback. The result is the tracker's address. */
export async function serveRivals(rig: Rig, origin: Origin): Promise<string> {
  for (const [path, file] of Object.entries(SCRIPTS)) origin.set(path, { body: readFileSync(new URL(file, PACKAGES)) });
  const library = (await import(new URL('bittorrent-tracker/server.js', PACKAGES).href)) as {
    default: new (options: object) => Tracker;
  };
  const tracker = new library.default({ udp: false, http: false, ws: true, stats: false });
  // They take no tracker without TLS on a page that has it.
  const front = createServer(rig.certificate, (socket) => tracker.http.emit('connection', socket));
  await once(front.listen(0, '127.0.0.1'), 'listening');
  rig.own(front, async () => tracker.close(() => front.close()));
  return `wss://localhost:${(front.address() as AddressInfo).port}`;
}
