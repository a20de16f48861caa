import { once } from 'node:events';
import { type ClientHttp2Session, connect, type IncomingHttpHeaders } from 'node:http2';
import { buffer } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { brotliDecompress, gunzip } from 'node:zlib';
import type { HeaderMap, OriginResponse } from '../../../../engine/index.ts';

/** Chrome's. With HTTP/2's default of 64 KiB, a client could not fill the uplink. */
const STREAM_WINDOW_BYTES = 6 * 2 ** 20;
const SESSION_WINDOW_BYTES = 15 * 2 ** 20;

const DECODERS = new Map([
  ['br', promisify(brotliDecompress)],
  ['gzip', promisify(gunzip)],
]);

/** One classmate's HTTP/2 connection to the origin. */
export class Client {
  private constructor(
    private readonly session: ClientHttp2Session,
    private readonly isDecoding: boolean,
  ) {}

  /** A client that keeps no copy spares the processor, which the timed browser needs, and does not decode. */
  static async connect(origin: string, isDecoding: boolean): Promise<Client> {
    const session = connect(origin, { settings: { initialWindowSize: STREAM_WINDOW_BYTES } });
    await once(session, 'connect');
    session.setLocalWindowSize(SESSION_WINDOW_BYTES);
    return new Client(session, isDecoding);
  }

  async fetch(url: string, sent: HeaderMap): Promise<{ response: OriginResponse; body: Uint8Array }> {
    const requestedAt = Date.now();
    const { pathname, search } = new URL(url);
    // As browsers do (Fetch §4.6).
    const coding = sent.range ? 'identity' : 'gzip, br';
    const stream = this.session.request({ ...sent, 'accept-encoding': coding, ':path': pathname + search });
    const [{ ':status': status, ...fields }] = (await once(stream, 'response')) as [IncomingHttpHeaders];
    const headers = Object.fromEntries(
      Object.entries(fields).map(([name, value]) => [name, [value].flat().join(', ')]),
    );
    const response = { status: Number(status), statusText: '', headers, requestedAt, respondedAt: Date.now() };
    const coded = await buffer(stream);
    const decode = this.isDecoding && coded.length > 0 ? DECODERS.get(headers['content-encoding'] ?? '') : undefined;
    return { response, body: (await decode?.(coded)) ?? coded };
  }
}
