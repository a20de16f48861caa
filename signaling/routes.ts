import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import type { Registry } from 'prom-client';
import { JOIN_PATH } from '../platform/invite-link.ts';
import type { Report } from './events.ts';
import { JOIN_PAGE } from './join-page.ts';

const TEXT = 'text/plain; charset=utf-8';
const HEADERS = {
  'cache-control': 'no-store',
  'content-security-policy': "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'",
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
};

interface Route {
  readonly type: string;
  body(): string | Promise<string>;
}

export function pathOf(request: IncomingMessage): string {
  return (request.url ?? '').replace(/\?.*/s, '');
}

function reply(response: ServerResponse, status: number, type: string, body: string): void {
  response.writeHead(status, { ...HEADERS, 'content-type': type, 'content-length': Buffer.byteLength(body) }).end(body);
}

export function routes(memberCount: () => number, registry: Registry, report: Report): RequestListener {
  const table = new Map<string, Route>([
    ['/healthz', { type: TEXT, body: () => 'ok\n' }],
    ['/status.json', { type: 'application/json', body: () => `${JSON.stringify({ peers: memberCount() })}\n` }],
    ['/metrics', { type: registry.contentType, body: () => registry.metrics() }],
    [JOIN_PATH, { type: 'text/html; charset=utf-8', body: () => JOIN_PAGE }],
  ]);

  return (request, response) => {
    const route = table.get(pathOf(request));
    if (!route)
      return reply(response, 404, TEXT, `Not found. This Potluck host serves ${[...table.keys()].join(', ')}.\n`);
    if (request.method !== 'GET' && request.method !== 'HEAD') {
      return reply(response.setHeader('allow', 'GET, HEAD'), 405, TEXT, 'Only GET and HEAD are allowed.\n');
    }
    Promise.resolve(route.body()).then(
      (body) => reply(response, 200, route.type, body),
      (error: unknown) => {
        report({ type: 'fault', error });
        reply(response, 500, TEXT, 'The host failed. Its log has the cause.\n');
      },
    );
  };
}
