/** The pages that are timed, as a CDN sends them. */
import { brotliCompressSync, constants } from 'node:zlib';
import type { Destination } from '../../../engine/index.ts';
import type { Route } from '../../rig/origin.ts';
import type { Recorded, Recording } from '../pages/recordings.ts';
import { bodyOf, routeOf } from '../pages/replay.ts';
import type { HeldFile } from './bare-debugger.ts';
import { HEAVY_FILES } from './heavy-page.ts';

export interface SampleFile extends HeldFile {
  readonly destination: Destination;
  readonly wireBytes: number;
  readonly route: (site: string, folder: string) => Route;
  /** By its headers alone, whatever Potluck makes of it. */
  readonly isShareable: boolean;
  readonly hasCookie?: boolean;
  readonly hasCacheBuster?: boolean;
}

export interface SamplePage {
  /** Beyond its tags. */
  readonly documentBytes: number;
  readonly files: readonly SampleFile[];
}

const AS_A_CDN = { params: { [constants.BROTLI_PARAM_QUALITY]: 9 } };
const EMBEDDED = ['script', 'style', 'image', 'font'] as const;

export function brotliPage(): SamplePage {
  const files = HEAVY_FILES.map((file): SampleFile => {
    const body = brotliCompressSync(file.body, AS_A_CDN);
    const route = (): Route => ({ body, headers: { 'content-encoding': 'br', vary: 'Accept-Encoding' } });
    const destination = file.type === 'text/css' ? 'style' : 'script';
    return { ...file, destination, wireBytes: body.length, route, isShareable: true };
  });
  return { documentBytes: 0, files };
}

function isShareable({ type, perVisitUrl, responseHeaders: headers }: Recorded): boolean {
  const control = headers['cache-control'] ?? '';
  const hasValidator = 'etag' in headers || 'last-modified' in headers;
  // Each member must get its own cookie, and without a validator the origin sends that only with the whole body.
  const isKeepable = hasValidator || ((/max-age/i.test(control) || 'expires' in headers) && !('set-cookie' in headers));
  return type !== 'document' && isKeepable && !perVisitUrl && !/no-store|private/i.test(control);
}

/** All on one origin, and all asked for at once. What is no script, style, image or font is fetched by a script. */
export function replayed({ requests }: Pick<Recording, 'requests'>): SamplePage {
  const page = requests.find(({ type }) => type === 'document');
  const files = requests
    .filter((request) => request !== page)
    .map((request, index): SampleFile => ({
      name: `file-${index}`,
      type: request.responseHeaders['content-type'] ?? '',
      body: bodyOf(request),
      destination: EMBEDDED.find((type) => type === request.type) ?? 'data',
      wireBytes: request.wireBytes,
      route: (site, folder) => routeOf(request, site, folder),
      isShareable: isShareable(request),
      hasCookie: request.requestHeaders.cookie !== undefined,
      hasCacheBuster: request.perVisitUrl,
    }));
  return { documentBytes: page?.wireBytes ?? 0, files };
}

const TYPES = { script: 'text/javascript', style: 'text/css', image: 'image/gif', data: 'application/json' };

function generated(type: keyof typeof TYPES | 'document', wireBytes: number, cookie?: string): Recorded {
  const responseHeaders = {
    'content-type': type === 'document' ? 'text/html' : TYPES[type],
    'cache-control': type === 'data' ? 'no-store' : 'max-age=3600',
    etag: `"${wireBytes}"`,
    ...(type === 'image' ? { 'accept-ranges': 'bytes' } : { 'content-encoding': 'gzip', vary: 'Accept-Encoding' }),
  };
  const requestHeaders: Recorded['requestHeaders'] = cookie ? { cookie } : {};
  return { url: '', method: 'GET', status: 200, type, wireBytes, requestHeaders, responseHeaders };
}

const typeAt = (index: number): 'image' | 'script' | 'style' => (index % 2 ? 'image' : index % 8 ? 'script' : 'style');

/** As the median of recorded pages: 43 requests, of which the middle one has 4 kB, and 1.2 MB, of which 93% may be shared. */
export function medianPage(): SamplePage {
  const sizes = Array.from({ length: 39 }, (_, index) =>
    Math.round(index < 22 ? 700 + 160 * index : 4400 * 1.288 ** (index - 21) * 0.78),
  );
  const files = sizes.map((bytes, index) => generated(typeAt(index), bytes, index % 5 ? undefined : 'session=x'));
  const personal = [20_000, 17_000, 13_000].map((bytes) => generated('data', bytes, 'session=x'));
  return replayed({ requests: [generated('document', 35_000), ...files, ...personal] });
}

export function smallObjectsPage(count: number): SamplePage {
  return replayed({ requests: Array.from({ length: count }, (_, index) => generated(typeAt(index), 4000)) });
}

export function wireBytesOf({ documentBytes, files }: SamplePage): number {
  return files.reduce((sum, { wireBytes }) => sum + wireBytes, documentBytes);
}

export function shareableShareOf(page: SamplePage): number {
  return wireBytesOf({ documentBytes: 0, files: page.files.filter((file) => file.isShareable) }) / wireBytesOf(page);
}
