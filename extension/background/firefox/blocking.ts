/**
 * Firefox applies nosniff, CORP, COEP and opaque-response blocking after an extension has seen the head, and a filter
 * turns that failure into an empty success. So a response that any of them might block gets no filter.
 */
import { mediaTypesOf } from '../../../engine/policy/fields.ts';
import type { CacheRequest, Destination, HeaderMap } from '../../../engine/policy/http.ts';
import type { Sending } from './request.ts';

const FITTING_TYPES: Partial<Record<Destination, RegExp>> = {
  script: /^(text|application)\/(x-)?(java|ecma)script$/,
  style: /^text\/css$/,
  image: /^image\//,
  media: /^(audio|video)\//,
};

/** Whether it asks another origin without CORS. Only CORS requests name their origin, and `Sec-Fetch-*` needs HTTPS. */
export function isOpaque(
  { url, headers, destination }: CacheRequest,
  { documentUrl = '' }: Pick<Sending, 'documentUrl'>,
): boolean {
  if (destination === 'document' || headers.origin !== undefined) return false;
  const site = headers['sec-fetch-site'];
  return site === undefined ? URL.parse(documentUrl)?.origin !== new URL(url).origin : site !== 'same-origin';
}

export interface Asker {
  readonly request: CacheRequest;
  readonly sending: Pick<Sending, 'documentUrl'>;
  readonly hasEmbedderPolicy: boolean;
}

export function mayBeBlocked({ request, sending, hasEmbedderPolicy }: Asker, headers: HeaderMap): boolean {
  const { destination } = request;
  const [type = ''] = mediaTypesOf(headers['content-type']);
  const fits = FITTING_TYPES[destination]?.test(type) === true;
  if (!isOpaque(request, sending)) return (destination === 'script' || destination === 'style') && !fits;
  const policy = headers['cross-origin-resource-policy'];
  const isSameSite = request.headers['sec-fetch-site'] === 'same-site';
  const isAllowed =
    policy === undefined ? !hasEmbedderPolicy : policy === 'cross-origin' || (policy === 'same-site' && isSameSite);
  return !fits || !isAllowed;
}
