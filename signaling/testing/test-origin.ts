import { once } from 'node:events';
import { createServer, type IncomingMessage, type RequestListener } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { onTestFinished } from 'vitest';

export interface TestOrigin {
  readonly url: string;
  readonly port: number;
  readonly requests: readonly IncomingMessage[];
}

/** A server on loopback that lasts for one test. */
export async function startOrigin(serve: RequestListener, tls?: { key: string; cert: string }): Promise<TestOrigin> {
  const requests: IncomingMessage[] = [];
  const server = tls ? createSecureServer(tls) : createServer();
  server.on('request', (request: IncomingMessage) => requests.push(request)).on('request', serve);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const { port } = server.address() as AddressInfo;
  return { url: tls ? `https://localhost:${port}` : `http://127.0.0.1:${port}`, port, requests };
}
