import { expect, it } from 'vitest';
import { mayBeBlocked } from './blocking.ts';

const OWN = { 'sec-fetch-site': 'same-origin' };
const FOREIGN = { 'sec-fetch-site': 'cross-site' };
const CORS = { ...FOREIGN, origin: 'http://page.example' };

it.each([
  [false, 'script', OWN, 'text/javascript; charset=utf-8', undefined, true],
  [true, 'script', OWN, 'text/plain', undefined, false],
  [true, 'style', CORS, 'text/html', undefined, false],
  [false, 'image', OWN, 'text/plain', 'same-origin', true],
  [false, 'image', FOREIGN, 'image/png', undefined, false],
  [true, 'image', FOREIGN, 'text/html', undefined, false],
  [true, 'image', FOREIGN, 'image/png', undefined, true],
  [false, 'image', FOREIGN, 'image/png', 'cross-origin', true],
  [true, 'image', FOREIGN, 'image/png', 'same-site', false],
  [false, 'image', { 'sec-fetch-site': 'same-site' }, 'image/png', 'same-site', false],
  [true, 'image', {}, 'image/png', 'same-origin', false],
  [false, 'data', CORS, 'application/json', 'same-origin', true],
  [true, 'data', FOREIGN, 'application/json', undefined, false],
])(
  'is %s for %s asked with %j, of type %s, CORP %s, COEP %s',
  (expected, destination, headers, type, corp, hasEmbedderPolicy) => {
    const request = { url: 'http://files.example/a', destination, headers };
    const asker = { request, sending: { documentUrl: 'http://page.example/' }, hasEmbedderPolicy };
    expect(mayBeBlocked(asker, { 'content-type': type, 'cross-origin-resource-policy': corp })).toBe(expected);
  },
);
