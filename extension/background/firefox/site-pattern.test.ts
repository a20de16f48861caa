import { expect, it } from 'vitest';
import { sitePattern } from './site-pattern.ts';

it.each([
  ['Example.com', 'https://example.com/*'],
  ['http://localhost:8080', 'http://localhost/*'],
  ['https://[::1]:8443', 'https://[::1]/*'],
  ['*://*.example.com:81/a*', '*://*.example.com/*'],
  ['<all_urls>', '*://*/*'],
  ['ftp://example.com', undefined],
])('covers %s with %s', (entry, pattern) => expect(sitePattern(entry)).toBe(pattern));
