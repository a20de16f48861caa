import { expect, test, vi } from 'vitest';
import { PageTally } from '../page-tally.ts';
import { Breaker } from './breaker.ts';

const SILENT = { peers: [], stalledPeers: 2 };

async function openPage({ swarm = SILENT, outcome = 'not-held', status = 200 }) {
  const pause = vi.fn();
  const breaker = new Breaker({ status: async () => swarm }, pause);
  const [last, next] = [new PageTally(), new PageTally()];
  last.delivery = 'full';
  last.record({ site: 'https://a.example', url: 'https://a.example/a.js' }, outcome, 1);
  breaker.notePageRequest(last, next);
  await Promise.resolve();
  breaker.notePageResponse(status);
  breaker.reset();
  return { changes: pause.mock.calls.flat(), reasons: next.report.reasons };
}

test('among silent members, the page after one without a hit is not paused until it has loaded', async () => {
  expect(await openPage({})).toEqual({ changes: [false, true], reasons: { 'holders-failed': 1 } });
});

test.each([
  ['a member answers', { swarm: { peers: [{}], stalledPeers: 1 } }],
  ['there is nobody else', { swarm: { peers: [], stalledPeers: 0 } }],
  ['the own store served the last page', { outcome: 'here' }],
  ['the origin fails', { status: 503 }],
])('a page is paused as usual when %s', async (_, given) => {
  expect(await openPage(given)).toEqual({ changes: [], reasons: {} });
});
