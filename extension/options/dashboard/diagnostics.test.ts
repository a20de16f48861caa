import { expect, it } from 'vitest';
import { defaultSettings } from '../../settings/schema.ts';
import { diagnosticsOf } from './diagnostics.ts';

it('holds counts, and no URL, name or secret', () => {
  const url = 'https://secret.example/secret';
  const diagnostics = diagnosticsOf({
    version: '1.0.0',
    browser: 'Chrome',
    now: 0,
    settings: { ...defaultSettings(), invite: url, sites: [url], flashSites: [url], later: url },
    locked: new Set(['sites']),
    hasAccess: true,
    previousInvite: url,
    swarm: { host: 'connected', peers: 1 },
    overview: { peers: [{ id: 'secret', roundTripMs: 2.4 }], usage: { objects: 1, bytes: 2 }, suggestedSites: [url] },
    history: [],
    requests: [{ site: url, url, destination: 'image', outcome: 'no-store', bytes: 2 }],
  });
  expect(diagnostics).toMatchObject({
    settings: { siteCount: 1 },
    peers: [{ roundTripMs: 2 }],
    recentOutcomes: { 'image no-store': 1 },
  });
  expect(JSON.stringify(diagnostics)).not.toContain('secret');
});
