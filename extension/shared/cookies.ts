import browser from 'webextension-polyfill';
import { hasAccess } from './site-access.ts';

/** Nobody has fetched anything with this cookie, so a request that has it gets only what is public. */
const HIDDEN_COOKIE = 'potluck-hidden=';

/**
 * The `Cookie` that a request for `url` would have. With access to only some sites the browser leaves out, in silence,
 * the cookies of a parent domain or of the other scheme, so then there is taken to be one more.
 */
export async function cookiesFor(url: string): Promise<string> {
  // An empty partition key asks for partitioned cookies too. Those of other sites only make the answer more careful.
  const [cookies, seesAll] = await Promise.all([browser.cookies.getAll({ url, partitionKey: {} }), hasAccess()]);
  const pairs = cookies.map(({ name, value }) => (name === '' ? value : `${name}=${value}`));
  return (seesAll ? pairs : [...pairs, HIDDEN_COOKIE]).join('; ');
}
