import { expect, test, vi } from 'vitest';
import { defaultSettings } from '../settings/schema.ts';
import { isOrdinaryJar, Sharing } from './sharing.ts';

vi.mock('webextension-polyfill', () => ({ default: {} }));

const SITE = 'https://site.example';

test.each([
  [SITE, {}],
  [undefined, { consent: false }],
  [undefined, { invite: '' }],
  [undefined, { paused: true }],
  [undefined, { sites: ['https://other.example'] }],
])('a page is shared as %s with %j', (site, changes) => {
  const settings = { ...defaultSettings(), consent: true, invite: 'an invite', sites: [SITE], ...changes };
  expect(new Sharing(settings).sharedSiteOf(`${SITE}/page`)).toBe(site);
});

test.each([
  [true, { incognito: false }],
  [true, { incognito: false, cookieStoreId: 'firefox-default' }],
  [false, { incognito: true }],
  [false, { incognito: false, cookieStoreId: 'firefox-container-1' }],
])('taking part is %s for a tab with %j', (takesPart, tab) => {
  expect(isOrdinaryJar(tab)).toBe(takesPart);
});

test('only those sites are shared that the browser lets the extension see', () => {
  const sites = ['https://a.example:8443', 'https://b.example'];
  const settings = { ...defaultSettings(), consent: true, invite: 'an invite', sites };
  const sharedWith = (granted?) => sites.filter((site) => new Sharing(settings, granted).sharedSiteOf(`${site}/page`));
  expect(sharedWith()).toEqual(sites);
  expect(sharedWith(['*://*/*'])).toEqual(sites);
  expect(sharedWith(['https://a.example/*'])).toEqual([sites[0]]);
  expect(sharedWith(['*://*.b.example/*'])).toEqual([sites[1]]);
  expect(sharedWith([])).toEqual([]);
});
