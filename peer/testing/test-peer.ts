import { once } from 'node:events';
import { type IncomingMessage, type OutgoingHttpHeaders, request, type RequestListener } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { scratchFolder } from '../../signaling/testing/test-host.ts';
import { startOrigin, type TestOrigin } from '../../signaling/testing/test-origin.ts';
import { type Peer, type PeerOptions, startPeer } from '../peer.ts';

export const FRESH = { 'Cache-Control': 'max-age=3600' };

export interface Got {
  readonly status: number | undefined;
  readonly headers: IncomingMessage['headers'];
  readonly bytes: Buffer;
  readonly text: string;
}

export interface TestPeer extends Peer {
  /** Resolves with the head. `target` goes into the request line as it is. */
  open(target: string, headers?: OutgoingHttpHeaders, method?: string, body?: string): Promise<IncomingMessage>;
  get(...args: Parameters<TestPeer['open']>): Promise<Got>;
}

/** A peer on loopback that lasts for one test. Its clients seem to come from `clientAddress`. */
export async function startTestPeer(
  options: Partial<PeerOptions> = {},
  clientAddress?: () => string,
): Promise<TestPeer> {
  const peer = await startPeer({ listen: '127.0.0.1', port: 0, data: scratchFolder(), ...options });
  onTestFinished(() => peer.close());
  if (clientAddress) {
    peer.server.prependListener('connection', (socket) =>
      Object.defineProperty(socket, 'remoteAddress', { value: clientAddress() }),
    );
  }
  const open: TestPeer['open'] = async (path, headers, method, body) => {
    const sent = request(peer.url, { path, headers, method, agent: false }).end(body);
    const [response] = (await once(sent, method === 'CONNECT' ? 'connect' : 'response')) as [IncomingMessage];
    sent.on('error', () => undefined);
    onTestFinished(() => void sent.socket?.destroy());
    return response;
  };
  const get: TestPeer['get'] = async (...args) => {
    const response = await open(...args);
    const bytes = await buffer(response);
    return {
      status: response.statusCode,
      headers: response.headers,
      bytes,
      get text() {
        return bytes.toString();
      },
    };
  };
  return { ...peer, open, get };
}

export async function startMirror(
  serve: RequestListener,
  options: Partial<PeerOptions> = {},
): Promise<TestPeer & { origin: TestOrigin }> {
  const origin = await startOrigin(serve);
  return { ...(await startTestPeer({ reverse: origin.url, ...options })), origin };
}
