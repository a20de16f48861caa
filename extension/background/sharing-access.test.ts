import { expect, it, vi } from 'vitest';
import { Sharing } from './sharing.ts';

vi.mock('webextension-polyfill', () => ({ default: {} }));

const SITES = ['https://a.example:8443', 'https://b.example'];
const SETTINGS = { consent: true, invite: 'an invite', sites: SITES, flashSites: [] };
const sharedWith = (granted?) => SITES.filter((site) => new Sharing(SETTINGS, granted).sharedSiteOf(`${site}/page`));

it('shares only those sites that the browser lets it see', () => {
  expect(sharedWith()).toEqual(SITES);
  expect(sharedWith(['*://*/*'])).toEqual(SITES);
  expect(sharedWith(['https://a.example/*'])).toEqual([SITES[0]]);
  expect(sharedWith(['*://*.b.example/*'])).toEqual([SITES[1]]);
  expect(sharedWith([])).toEqual([]);
});
