import browser from 'webextension-polyfill';
import { within } from '../../../engine/timing.ts';
import { systemClock } from '../../../platform/system.ts';
import { CLAIM_EVENT } from '../../content/firefox/protocol.ts';
import { FRAME_ANSWER_MS } from './constants.ts';
import type { Sending } from './request.ts';

/** Runs in the frame. Returns its origin if no service worker has, or is about to get, a say in its requests. */
async function originIfDirect(): Promise<string | undefined> {
  let workers: ServiceWorkerContainer | undefined;
  try {
    workers = navigator.serviceWorker;
  } catch {
    // A sandboxed frame can have none.
  }
  const registered = (await workers?.getRegistrations().catch(() => []))?.length ?? 0;
  return registered > 0 || workers?.controller ? undefined : location.origin;
}

/** Runs in the frame. */
function isClaimed(type: string, url: string): boolean {
  return !window.dispatchEvent(new CustomEvent(type, { detail: url, cancelable: true }));
}

/** What only a tab's frames know of their requests. Silence counts as no. */
export class Frames {
  private readonly asking = new Map<number, Promise<unknown>>();

  constructor(private readonly tabId: number) {}

  /**
   * A service worker sees a request after the extension has changed it, and would take a probe for the page's own wish.
   * Requests that ask at the same time share one answer.
   */
  async lackServiceWorker({ frameId, documentUrl = '' }: Sending): Promise<boolean> {
    const answer =
      this.asking.get(frameId) ?? this.ask(frameId, originIfDirect, []).finally(() => this.asking.delete(frameId));
    this.asking.set(frameId, answer);
    return URL.canParse(documentUrl) && (await answer) === new URL(documentUrl).origin;
  }

  /** Whether this `fetch` or XHR went through the mask. A worker's does not, and would see the probe's status. */
  async wouldMask(frameId: number, url: string): Promise<boolean> {
    return (await this.ask(frameId, isClaimed, [CLAIM_EVENT, url])) === true;
  }

  private async ask<Args extends string[]>(
    frameId: number,
    func: (...args: Args) => unknown,
    args: Args,
  ): Promise<unknown> {
    const target = { tabId: this.tabId, frameIds: [frameId] };
    const results = browser.scripting.executeScript({
      target,
      injectImmediately: true,
      func: func as () => unknown,
      args,
    });
    return (await within(systemClock, FRAME_ANSWER_MS, results).catch(() => undefined))?.[0]?.result;
  }
}
