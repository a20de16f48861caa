import { mediaTypesOf } from './fields.ts';
import type { CacheRequest, Head } from './http.ts';

const STATIC_DESTINATIONS = ['script', 'style', 'image', 'font', 'media'];
const STATIC_TYPE = /^(video|audio|image|font)\/|^application\/(wasm|mp4)$/;

/**
 * Whether one person's getting the anonymous bytes, cookies and all, says anything about the next person. It does for
 * a site's static files. It does not for pages and API answers: a session cookie looks the same logged in or out.
 */
export function isAlikeForAll({ destination }: CacheRequest, { headers }: Pick<Head, 'headers'>): boolean {
  if (STATIC_DESTINATIONS.includes(destination)) return true;
  return destination === 'data' && mediaTypesOf(headers['content-type']).some((type) => STATIC_TYPE.test(type));
}
