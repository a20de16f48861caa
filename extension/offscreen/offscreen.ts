import { expose, transfer } from 'comlink';
import { Member } from '../member/member.ts';
import { acceptLines, LIFELINE, type OffscreenApi } from './line.ts';

/** Chrome stops a worker after 30 idle seconds, and one that must first start is too late for a page's first requests. */
const KEEP_AWAKE_MS = 20_000;
const RECONNECT_MS = 250;

/** Connecting also starts the worker again if it was stopped. */
function holdLifeline(): void {
  const port = chrome.runtime.connect({ name: LIFELINE });
  const timer = setInterval(() => port.postMessage(null), KEEP_AWAKE_MS);
  port.onDisconnect.addListener(() => {
    void chrome.runtime.lastError;
    clearInterval(timer);
    setTimeout(holdLifeline, RECONNECT_MS);
  });
}

const member = new Member();
const { lookup } = member;
const api: OffscreenApi = Object.assign(member, {
  ping: () => undefined,
  // Each answer has a body of its own, so it can be given away.
  async lookup(...args: Parameters<typeof lookup>) {
    const answer = await lookup(...args);
    return answer.kind === 'miss' ? answer : transfer(answer, [answer.response.body.buffer]);
  },
});
acceptLines((line) => expose(api, line));
holdLifeline();
