/** The line between Chrome's service worker and the offscreen document. */
import type { Endpoint } from 'comlink';
import type { MemberApi } from '../member/member-api.ts';

export const OFFSCREEN_PATH = 'extension/offscreen/offscreen.html';
/** The name of a runtime port that carries nothing. Its closing tells either side that the other is gone. */
export const LIFELINE = 'offscreen-lifeline';

export interface OffscreenApi extends MemberApi {
  ping(): void;
}

/** Runtime messages are JSON, so bodies would travel as text. This clones them, and only the extension's own origin can listen. */
export function openLine(): Endpoint {
  return new BroadcastChannel('member');
}
