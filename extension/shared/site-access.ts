/** Users can withdraw an extension's access to sites, or narrow it to some, at any time. */
import browser from 'webextension-polyfill';

/** The match patterns for every site, as the manifest asks for them. */
export const WEB = ['http://*/*', 'https://*/*'];

/** Without a port, which Firefox does not take in a pattern. */
function patternsOf(origin: string | undefined): string[] {
  return origin === undefined ? WEB : [`${origin.replace(/:\d+$/, '')}/*`];
}

/** To one site, or else to all. */
export function hasAccess(origin?: string): Promise<boolean> {
  return browser.permissions.contains({ origins: patternsOf(origin) });
}

/** As match patterns. */
export async function grantedOrigins(): Promise<string[]> {
  const { origins = [] } = await browser.permissions.getAll();
  return origins.flatMap((pattern) => (pattern === '<all_urls>' ? WEB : pattern));
}

/** Firefox grants this only when it is called straight from a click, with nothing awaited before. */
export function requestAccess(origin?: string): Promise<boolean> {
  return browser.permissions.request({ origins: patternsOf(origin) });
}
