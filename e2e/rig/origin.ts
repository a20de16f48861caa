import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import {
  createSecureServer,
  type Http2SecureServer,
  type Http2ServerRequest,
  type IncomingHttpHeaders,
} from 'node:http2';
import type { AddressInfo, Socket } from 'node:net';
import { join, normalize } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import mime from 'mime';
import type { Certificate } from './certificate.ts';

export interface Resource {
  readonly body?: string | Uint8Array;
  readonly status?: number;
  /** On top of a type from the path, an ETag and an hour's lifetime. Undefined takes one away. */
  readonly headers?: Record<string, string | string[] | undefined>;
  readonly delayMs?: number;
}

type Route = Resource | ((request: Http2ServerRequest) => Resource | Promise<Resource>);

export interface Served {
  /** With the query. */
  readonly path: string;
  readonly method: string;
  readonly status: number;
  readonly bodyBytes: number;
  readonly headers: IncomingHttpHeaders;
  readonly byWitness: boolean;
}

/** An HTTPS web server on loopback. Savings are counted in its log, and never by what Potluck says of itself. */
export class Origin {
  readonly log: Served[] = [];
  url = '';
  private readonly routes = new Map<string, Route>();
  private readonly folders = new Map<string, string>();
  private readonly sockets = new Set<Socket>();

  private constructor(private readonly server: Http2SecureServer) {}

  static async start({ key, cert }: Certificate, hostname = 'localhost'): Promise<Origin> {
    const server = createSecureServer({ key, cert, allowHTTP1: true });
    const origin = new Origin(server);
    server.on('connection', (socket: Socket) => origin.sockets.add(socket));
    server.on('request', (request, response) => {
      void origin.answer(request).then(({ status, headers, body }) => response.writeHead(status, headers).end(body));
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    origin.url = `https://${hostname}:${(server.address() as AddressInfo).port}`;
    origin.set('/blank.html', { body: '<!doctype html><title>Blank</title><link rel="icon" href="data:,">' });
    return origin;
  }

  /** A path without a query answers for every query. */
  set(path: string, route: Route): void {
    this.routes.set(path, route);
  }

  /** Serves the files of `folder` under `prefix`, which ends in a slash. */
  mount(prefix: string, folder: string): void {
    this.folders.set(prefix, folder);
  }

  timesSent(path: string): number {
    return this.log.filter((served) => served.path === path && served.status !== 304).length;
  }

  async close(): Promise<void> {
    const closed = once(this.server.close(), 'close');
    for (const socket of this.sockets) socket.destroy();
    await closed;
  }

  private async answer(
    request: Http2ServerRequest,
  ): Promise<{ status: number; headers: Record<string, string | string[]>; body: Buffer }> {
    const [pathname = '/'] = request.url.split('?');
    const route = this.routes.get(request.url) ?? this.routes.get(pathname) ?? (await this.readFile(pathname));
    const resource = typeof route === 'function' ? await route(request) : route;
    await sleep(resource.delayMs ?? 0);

    const whole = Buffer.from(resource.body ?? '');
    const stated = {
      'content-type': mime.getType(pathname) ?? 'text/html',
      'cache-control': 'max-age=3600',
      etag: `"${createHash('sha256').update(whole).digest('hex').slice(0, 16)}"`,
      'content-length': String(whole.length),
      ...resource.headers,
    };
    const unchanged = stated.etag !== undefined && request.headers['if-none-match'] === stated.etag;
    const status = resource.status ?? (unchanged ? 304 : 200);
    const body = status === 304 ? Buffer.alloc(0) : whole;
    const headers = Object.fromEntries(Object.entries(stated).filter(([, value]) => value !== undefined));
    // Browsers speak HTTP/2 to this server, and the witness does not.
    const byWitness = request.httpVersionMajor === 1;
    this.log.push({
      path: request.url,
      method: request.method,
      status,
      bodyBytes: body.length,
      headers: request.headers,
      byWitness,
    });
    return { status, headers, body };
  }

  private async readFile(pathname: string): Promise<Resource> {
    for (const [prefix, folder] of this.folders) {
      if (!pathname.startsWith(prefix)) continue;
      const body = await readFile(join(folder, normalize(pathname.slice(prefix.length - 1)))).catch(() => undefined);
      if (body) return { body };
    }
    return { status: 404, headers: { 'cache-control': 'no-store' } };
  }
}
