import { type Remote, wrap } from 'comlink';
import {
  type Answer,
  type Claim,
  type Device,
  type EngineStatus,
  type Locator,
  type LookupOptions,
  miss,
  unclaimed,
} from '../../engine/index.ts';
import type { Inspect } from '../member/inspection.ts';
import type { MemberApi } from '../member/member-api.ts';
import { isJoined } from '../settings/schema.ts';
import type { Settings } from '../settings/settings.ts';
import { LIFELINE, OFFSCREEN_PATH, openLine } from './line.ts';
import type { CallId, MemberService } from './member-service.ts';

const WATCH_INTERVAL_MS = 250;
/** Unanswered pings after which pages stop waiting for the document, and after which it is replaced. */
const PINGS_UNTIL_UNRESPONSIVE = 8;
const PINGS_UNTIL_REPLACED = 80;
const REOPEN_DELAY_MS = 1000;

/** The member in the offscreen document, as the worker sees it. If the document is gone or hangs, every call falls back. */
export class OffscreenMember implements MemberApi {
  private readonly waiting = new Set<() => void>();
  private settings: Settings | undefined;
  private device: Device | undefined;
  private opened = Promise.resolve();
  private remote: Remote<MemberService> | undefined;
  private pingsUnanswered = 0;
  private watch: ReturnType<typeof setInterval> | undefined;

  constructor(onOutdated: (locator: Locator) => void) {
    chrome.runtime.onConnect.addListener((port) => {
      if (port.name !== LIFELINE || port.sender?.url !== chrome.runtime.getURL(OFFSCREEN_PATH)) return;
      port.onMessage.addListener((locator: Locator | null) => void (locator && onOutdated(locator)));
      port.onDisconnect.addListener(() => this.lost());
    });
  }

  apply(settings: Settings): Promise<void> {
    this.settings = settings;
    this.opened = this.opened
      .then(() => this.reconcile(settings))
      .catch((error: unknown) => {
        console.error(error);
        this.lost();
      });
    return this.opened;
  }

  describe(device: Device | undefined): void {
    this.device = device;
    void this.call(undefined, (remote) => remote.describe(device));
  }

  status(): Promise<EngineStatus | undefined> {
    return this.call(undefined, (remote) => remote.status());
  }

  readonly inspect: Inspect = (name, ask) =>
    this.call(undefined, (remote) => (remote.inspect as unknown as Inspect)(name, ask));

  readonly lookup: MemberApi['lookup'] = async (request, { signal, ...options } = {}) => {
    const id = crypto.randomUUID();
    const answer = await this.abortable<Answer>(signal, (remote) => remote.lookup(request, options, id), id);
    if (!answer || answer.kind === 'hit') return unclaimed(this, request, answer ?? miss('fault'));
    let isOpen = true;
    const claim: Claim = {
      keep: (response, body, { sent = request, ...rest } = {}) => {
        isOpen = false;
        return this.call('fault', (remote) => remote.keep(sent, response, body, rest, id));
      },
      confirm: (notModified, sent) => {
        isOpen = false;
        return this.call(undefined, (remote) => remote.confirm(id, notModified, sent));
      },
      renew: () => void (isOpen && this.remote?.renew(id)),
      abandon: (why) => {
        if (isOpen) void this.remote?.abandon(id, why);
        isOpen = false;
      },
    };
    return { answer, claim };
  };

  readonly keep: MemberApi['keep'] = (...args) => this.call('fault', (remote) => remote.keep(...args));

  readonly noteServing: MemberApi['noteServing'] = (...args) =>
    void this.call(undefined, (remote) => remote.noteServing(...args));

  readonly rescue: MemberApi['rescue'] = (request, signal) =>
    this.abortable(signal, (remote, id) => remote.rescue(request, id));

  readonly prefetch: MemberApi['prefetch'] = (request, maxBytes, signal) =>
    this.abortable(signal, (remote, id) => remote.prefetch(request, maxBytes, id));

  readonly untilFollowed: MemberApi['untilFollowed'] = (signal) =>
    this.abortable(signal, (remote, id) => remote.untilFollowed(id));

  readonly keepHint: MemberApi['keepHint'] = (...args) => this.call(false, (remote) => remote.keepHint(...args));

  readonly readHint: MemberApi['readHint'] = (locator) => this.call(undefined, (remote) => remote.readHint(locator));

  readonly invalidate: MemberApi['invalidate'] = (locators) =>
    this.call(false, (remote) => remote.invalidate(locators));

  readonly invalidateIfHeld: MemberApi['invalidateIfHeld'] = (locator) =>
    this.call(undefined, (remote) => remote.invalidateIfHeld(locator));

  /** A call that is given up on is aborted too, so that a document that wakes up again holds no claim for nobody. */
  private async abortable<Value>(
    signal: LookupOptions['signal'],
    work: (remote: Remote<MemberService>, id: CallId) => Promise<Value>,
    id: CallId = crypto.randomUUID(),
  ): Promise<Value | undefined> {
    const abort = (): void => void this.remote?.abort(id);
    signal?.addEventListener('abort', abort);
    const done = await this.call(undefined, async (remote) =>
      signal?.aborted ? undefined : { value: await work(remote, id) },
    );
    signal?.removeEventListener('abort', abort);
    if (!done) abort();
    return done?.value;
  }

  /** There is a document only while there is a swarm, or what is left of one to erase. */
  private async reconcile(settings: Settings): Promise<void> {
    const wanted = isJoined(settings);
    const exists = await chrome.offscreen.hasDocument();
    if (!exists && !wanted && (await indexedDB.databases()).length === 0) return;
    if (!exists) {
      const justification = 'Keeps WebRTC links to the other members of the swarm.';
      await chrome.offscreen.createDocument({ url: OFFSCREEN_PATH, reasons: ['WEB_RTC'], justification });
    }
    const remote = (this.remote = (exists && this.remote) || wrap<MemberService>(await openLine()));
    if (!exists && this.device) void remote.describe(this.device);
    await this.guard(undefined, remote.apply(settings));
    if (!wanted) await chrome.offscreen.closeDocument();
  }

  private lost(): void {
    this.remote = undefined;
    this.pingsUnanswered = 0;
    this.release();
    setTimeout(() => {
      if (this.settings && isJoined(this.settings)) void this.apply(this.settings);
    }, REOPEN_DELAY_MS);
  }

  private async call<Value>(fallback: Value, work: (remote: Remote<MemberService>) => Promise<Value>): Promise<Value> {
    if (this.pingsUnanswered >= PINGS_UNTIL_UNRESPONSIVE) return fallback;
    await this.opened;
    return this.remote ? this.guard(fallback, work(this.remote)) : fallback;
  }

  private guard<Value>(fallback: Value, work: Promise<Value>): Promise<Value> {
    this.watch ??= setInterval(() => this.checkPulse(), WATCH_INTERVAL_MS);
    return new Promise((resolve) => {
      const giveUp = (): void => resolve(fallback);
      this.waiting.add(giveUp);
      void work.then(resolve, giveUp).finally(() => this.waiting.delete(giveUp));
    });
  }

  private checkPulse(): void {
    if (this.waiting.size === 0 && this.pingsUnanswered === 0) {
      clearInterval(this.watch);
      this.watch = undefined;
      return;
    }
    this.pingsUnanswered++;
    if (this.pingsUnanswered >= PINGS_UNTIL_UNRESPONSIVE) this.release();
    if (this.pingsUnanswered === PINGS_UNTIL_REPLACED) chrome.offscreen.closeDocument().catch(() => this.lost());
    void this.remote?.ping().then(() => (this.pingsUnanswered = 0));
  }

  private release(): void {
    for (const giveUp of this.waiting) giveUp();
    this.waiting.clear();
  }
}
