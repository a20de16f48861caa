import { expect, it, vi } from 'vitest';
import { fire } from '../../testing/fake-tabs.ts';
import { Tabs } from './tabs.ts';

vi.mock('webextension-polyfill', async () => ({ default: (await import('../../testing/fake-tabs.ts')).fakeBrowser }));

const [A, B] = ['https://a.example/', 'https://b.example/'];
const at = (url, more) => ({ tabId: 1, frameId: 0, url, transitionQualifiers: [], ...more });

function request(url, fromCache = false) {
  fire.onBeforeNavigate(at(url));
  fire['webRequest.onBeforeRequest'](at(url));
  fire['webRequest.onSendHeaders'](at(url, { requestHeaders: [{ name: 'Cookie', value: 'secret' }] }));
  fire['webRequest.onResponseStarted'](at(url, { statusCode: 200, statusLine: 'HTTP/1.1 200 OK', fromCache }));
}

function visit(url, commit, fromCache) {
  request(url, fromCache);
  fire.onCommitted(at(url, commit));
}

it('follows one page from its navigation, through the gate, until the tab leaves it or closes', () => {
  const tabs = new Tabs();
  fire.onBeforeNavigate(at(`${A}#part`));
  const page = tabs.comingIn(1);
  fire.onCommitted(at('chrome-extension://potluck/gate.html'));
  visit(A);
  fire.onCommitted(at(B, { frameId: 7 }));
  expect(tabs.shownIn(1)).toBe(page);
  expect([page.response.status, page.leaving.signal.aborted]).toEqual([200, false]);

  visit(B);
  const next = tabs.shownIn(1);
  expect([page.leaving.signal.aborted, next.leaving.signal.aborted]).toEqual([true, false]);
  fire['tabs.onRemoved'](1);
  expect(next.leaving.signal.aborted).toBe(true);
});

it('keeps no cookies of a site that is not shared', () => {
  const tabs = new Tabs();
  visit(A);
  expect(JSON.stringify(tabs.shownIn(1))).not.toContain('secret');
});

it('gives a request ahead of the commit to the page that makes it, unless that turned into a download', () => {
  const tabs = new Tabs();
  visit(A);
  request(B);
  const askers = () => ['https://a.example', 'https://b.example'].map((origin) => tabs.pageOn(1, origin).url);
  expect(askers()).toEqual([A, B]);
  fire.onErrorOccurred(at(B, { error: 'net::ERR_ABORTED' }));
  expect(askers()).toEqual([A, A]);
});

it('knows a page that the back button brings back to life', () => {
  const tabs = new Tabs();
  visit(A, { documentId: 'a' });
  tabs.shownIn(1).facts = { hasServiceWorker: true };
  visit(B, { documentId: 'b' });
  fire.onCommitted(at(A, { documentId: 'a' }));
  expect(tabs.shownIn(1)).toMatchObject({ response: { status: 200 }, facts: { hasServiceWorker: true } });
  expect(tabs.shownIn(1).leaving.signal.aborted).toBe(false);
});

it.each([false, true])('takes a reload for a hard one until it has loaded, unless the cache answered: %s', (cached) => {
  const tabs = new Tabs();
  visit(A, { transitionType: 'reload' }, cached);
  expect(tabs.shownIn(1).isHardReloading).toBe(!cached);
  fire.onCompleted(at(A));
  expect(tabs.shownIn(1).isHardReloading).toBe(false);
});

it('accepts old copies for the one load that the user asked for', async () => {
  const tabs = new Tabs();
  await tabs.reload(1, A, 'any-age');
  visit(A);
  expect(tabs.shownIn(1).maxStale).toBe('any-age');
  visit(A);
  expect(tabs.shownIn(1).maxStale).toBeUndefined();
});

it('gives a page the request and response that Firefox tells of after its commit', () => {
  const tabs = new Tabs();
  fire.onCommitted(at(A, { timeStamp: 20 }));
  const early = at(A, { timeStamp: 10, requestHeaders: [], statusCode: 503, statusLine: 'HTTP/1.1 503 Down' });
  for (const event of ['onBeforeRequest', 'onSendHeaders', 'onResponseStarted']) fire[`webRequest.${event}`](early);
  expect([tabs.shownIn(1).response.status, tabs.comingIn(1)]).toEqual([503, undefined]);
  fire['webRequest.onBeforeRequest'](at(A, { timeStamp: 30 }));
  expect(tabs.comingIn(1).url).toBe(A);
});

it('knows such a page too if its response was reported after its commit', () => {
  const tabs = new Tabs();
  fire.onBeforeNavigate(at(A));
  fire.onCommitted(at(A, { documentId: 'a', timeStamp: 2 }));
  fire['webRequest.onResponseStarted'](at(A, { statusCode: 200, statusLine: 'HTTP/1.1 200 OK', timeStamp: 1 }));
  const [earlier, restored] = [tabs.shownIn(1), vi.fn()];
  tabs.restored.on(restored);
  visit(B, { documentId: 'b' });
  fire.onCommitted(at(A, { documentId: 'a' }));
  expect(restored).toHaveBeenCalledExactlyOnceWith(tabs.shownIn(1), earlier);
  expect(tabs.shownIn(1).response.status).toBe(200);
});
