import { check, decode, encode, ProtocolError } from '../codec.ts';
import type { Id } from '../id.ts';
import type { Cancel, Channel, Frame, Runtime } from '../ports.ts';
import { RateLimit } from '../rate-limit.ts';
import {
  DELAY_PER_PENALTY_MS,
  IN_USE_MS,
  EXCUSED_PER_QUESTION_MS,
  LATE_PENALTY,
  PENALTY_RATE,
  MAX_ANSWERS_IN_PROGRESS,
  MESSAGE_RATE,
  SILENT_TICKS,
  SILENT_TICKS_IN_USE,
  SILENT_TICKS_URGENT,
} from './constants.ts';
import { Liveness, type Watched } from './liveness.ts';
import { ANSWER, ASK, DECLINE, ECHO, envelopeSchema, type Notice, type Question, type Reply, TELL } from './message.ts';
import type { Switchboard } from './switchboard.ts';

export interface LinkOwner {
  readonly switchboard: Switchboard;
  /** A page is waiting on this link and it has gone quiet. */
  onDoubt(link: Link): void;
  onViolation(link: Link, error: ProtocolError): void;
  onUnreliable(link: Link): void;
}

interface Pending {
  readonly question: Question<unknown, unknown>;
  readonly cancelDeadline: Cancel;
  readonly settle: (reply: Reply<unknown> | undefined) => void;
}

/** An open channel to a member who has proved its key, carrying notices, questions and answers. */
export class Link implements Watched {
  closed = false;
  /** When an object last moved over it. Spare links are closed in this order. */
  usedAt: number;
  /** When it answered its last query, if that was promptly and with a copy that could be served. */
  sufficedAt = -Infinity;
  readonly liveness: Liveness;
  private readonly pending = new Map<number, Pending>();
  private readonly messageRate: RateLimit;
  private readonly penalties: RateLimit;
  private delay = { endedAt: -Infinity, weight: 0 };
  private questionsAsked = 0;
  /** Since there was last no open question. */
  private askedInBurst = 0;
  private answersInProgress = 0;
  /** When the other end last sent anything but an echo or its answer. */
  private activeAt = -Infinity;
  private echoing = false;

  constructor(
    private readonly runtime: Runtime,
    private readonly owner: LinkOwner,
    private readonly channel: Channel,
    readonly id: Id,
    public roundTripMs: number,
  ) {
    this.usedAt = runtime.clock.now();
    this.liveness = new Liveness(runtime.clock, this);
    this.penalties = new RateLimit(runtime.clock, PENALTY_RATE);
    this.messageRate = new RateLimit(runtime.clock, MESSAGE_RATE);
  }

  get relayed(): boolean {
    return this.channel.relayed ?? false;
  }

  get usable(): boolean {
    return !this.closed && !this.liveness.stalled;
  }

  tell<Body>(notice: Notice<Body>, body: Body, payload?: Uint8Array): void {
    void this.send([TELL, 0, notice.type, body], payload);
  }

  /** Undefined when declined, too late, or the link stalls or closes. It never rejects. */
  ask<Body, Answer>(question: Question<Body, Answer>, body: Body): Promise<Reply<Answer> | undefined> {
    if (!this.usable) return Promise.resolve(undefined);
    const number = this.questionsAsked++;
    this.askedInBurst = this.pending.size === 0 ? 0 : this.askedInBurst + 1;
    return new Promise((resolve) => {
      this.pending.set(number, {
        question,
        cancelDeadline: this.runtime.clock.after(question.deadlineMs, () => this.settle(number, undefined)),
        // `receive` has checked the answer against this very question's schema.
        settle: resolve as Pending['settle'],
      });
      this.liveness.watch();
      void this.send([ASK, number, question.type, body]);
    });
  }

  /** Measures the round trip, and finds out whether the other end is there. */
  probe(): void {
    if (this.echoing) return;
    this.echoing = true;
    const sentAt = this.runtime.clock.now();
    void this.ask(ECHO, null).then((reply) => {
      this.echoing = false;
      const sampleMs = Math.max(0, this.runtime.clock.now() - sentAt);
      // A long sample is more often a busy moment than a longer path, whereas a short one cannot be wrong.
      if (reply) this.roundTripMs += (sampleMs - this.roundTripMs) * (sampleMs < this.roundTripMs ? 1 : 0.05);
    });
  }

  receive({ head, payload }: Frame): void {
    if (this.closed) return;
    this.liveness.heard();
    try {
      const [kind, number, type, body] = decode(envelopeSchema, head);
      const asked = kind === ANSWER || kind === DECLINE ? this.pending.get(number)?.question : undefined;
      if ((asked?.type ?? type) !== ECHO.type) this.activeAt = this.runtime.clock.now();
      if (!asked && !this.messageRate.take()) throw new ProtocolError('too many messages');
      if (kind === TELL) this.owner.switchboard.notices.get(type)?.(body, this, payload)?.catch(this.fail);
      else if (kind === ASK) this.answer(number, type, body).catch(this.fail);
      else if (asked) this.settle(number, kind === ANSWER ? { answer: check(asked.answer, body), payload } : undefined);
    } catch (error) {
      this.fail(error);
    }
  }

  /** A `ProtocolError` is the other end's doing and ends the link. Anything else is this end's own fault. */
  readonly fail = (error: unknown): void => {
    if (error instanceof ProtocolError) this.owner.onViolation(this, error);
    else this.runtime.onFault(error);
  };

  /** The other end wasted this one's time in a way that proves nothing, unless it keeps happening. */
  penalize(weight = 1): void {
    if (!this.penalties.take(weight)) this.owner.onUnreliable(this);
  }

  /** For a wait that the other end has shown no right to cause. Waits that overlap are one busy moment, and count once. */
  penalizeDelay(askedAt: number, excessMs = Infinity): void {
    const unexcusedMs = excessMs - this.askedInBurst * EXCUSED_PER_QUESTION_MS;
    if (unexcusedMs <= 0) return;
    if (askedAt >= this.delay.endedAt) this.delay = { endedAt: this.runtime.clock.now(), weight: 0 };
    const added = Math.min(LATE_PENALTY, unexcusedMs / DELAY_PER_PENALTY_MS) - this.delay.weight;
    if (added <= 0) return;
    this.delay.weight += added;
    this.penalize(added);
  }

  /** The other end has been of use, which an honest member on a busy machine is far more often than it is late. */
  forgive(): void {
    this.penalties.take(-1);
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.liveness.stop();
    this.onStall();
    this.channel.close();
  }

  isWaiting(): boolean {
    return this.pending.size > 0;
  }

  patienceSince(time: number): number {
    if (this.awaits('bulk')) return SILENT_TICKS_IN_USE;
    if (this.awaits('urgent')) return SILENT_TICKS_URGENT;
    return time - this.activeAt < IN_USE_MS ? SILENT_TICKS_IN_USE : SILENT_TICKS;
  }

  onQuiet(): void {
    this.probe();
    if (this.awaits('prompt') || this.awaits('urgent')) this.owner.onDoubt(this);
  }

  onStall(): void {
    for (const number of [...this.pending.keys()]) this.settle(number, undefined);
  }

  onDeath(): void {
    this.close();
  }

  private awaits(pace: Question<unknown, unknown>['pace']): boolean {
    for (const { question } of this.pending.values()) if (question.pace === pace) return true;
    return false;
  }

  private async answer(number: number, type: string, body: unknown): Promise<void> {
    // An answer counts until the channel has taken it, so a member that asks and never reads cannot fill memory.
    if (this.answersInProgress >= MAX_ANSWERS_IN_PROGRESS) throw new ProtocolError('too many open questions');
    this.answersInProgress++;
    let reply: Reply<unknown> | undefined;
    try {
      reply = type === ECHO.type ? { answer: null } : await this.owner.switchboard.questions.get(type)?.(body, this);
    } finally {
      await this.send(reply ? [ANSWER, number, '', reply.answer] : [DECLINE, number, '', null], reply?.payload);
      this.answersInProgress--;
      reply?.sent?.();
    }
  }

  private settle(number: number, reply: Reply<unknown> | undefined): void {
    const pending = this.pending.get(number);
    if (!pending) return;
    this.pending.delete(number);
    if (reply?.payload) this.usedAt = this.runtime.clock.now();
    pending.cancelDeadline();
    pending.settle(reply);
  }

  private async send(envelope: [number, number, string, unknown], payload?: Uint8Array): Promise<void> {
    if (this.closed) return;
    if (payload && envelope[0] === ANSWER) this.usedAt = this.runtime.clock.now();
    await this.channel.send({ head: encode(envelope), payload });
  }
}
