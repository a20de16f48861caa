import { ProtocolError } from '../engine/codec.ts';
import type { Id } from '../engine/id.ts';
import type { Clock } from '../engine/ports.ts';
import { RateLimit } from '../engine/rate-limit.ts';
import { MAX_INTRODUCTIONS, type Signal } from '../engine/swarm/host-protocol.ts';
import type { Connection } from './connection.ts';
import { INTRODUCE_RATE, SIGNAL_RATE, SIGNAL_TEXT_RATE } from './constants.ts';
import type { Report } from './events.ts';
import { Questions } from './questions.ts';
import type { Incoming } from './read-message.ts';
import type { Roster } from './roster.ts';
import type { Witness } from './witness/witness.ts';

export interface Services {
  readonly clock: Clock;
  readonly roster: Roster<Member>;
  readonly witness: Witness;
  readonly report: Report;
}

/** The host's side of a member that has joined. */
export class Member {
  private readonly signals: RateLimit;
  private readonly signalText: RateLimit;
  private readonly introductions: RateLimit;
  private readonly questions: Questions;

  constructor(
    readonly id: Id,
    readonly connection: Connection,
    private readonly services: Services,
  ) {
    const { clock, witness, report } = services;
    this.signals = new RateLimit(clock, SIGNAL_RATE);
    this.signalText = new RateLimit(clock, SIGNAL_TEXT_RATE);
    this.introductions = new RateLimit(clock, INTRODUCE_RATE);
    this.questions = new Questions(connection, clock, witness, report);
  }

  handle(message: Incoming): void {
    switch (message.type) {
      case 'ping':
        return this.connection.send({ type: 'pong' });
      case 'introduce':
        return this.introduce();
      case 'signal':
        return this.relay(message.to, message.signal);
      case 'witness':
        return this.questions.ask(message.request, message.sealed);
      case 'chunk-taken':
        return this.questions.chunks.taken();
      case 'unknown':
        return;
      case 'join':
      case 'join-of-other-version':
        throw new ProtocolError('join: already joined');
    }
  }

  introduce(): void {
    if (!this.introductions.take()) return;
    this.connection.send({ type: 'members', ids: this.services.roster.sample(MAX_INTRODUCTIONS, this.id) });
  }

  private relay(to: Id, signal: Signal): void {
    const { roster, report } = this.services;
    const allowed = this.signals.take() && this.signalText.take(signal.text.length);
    const receiver = allowed && to !== this.id ? roster.get(to) : undefined;
    if (receiver) {
      report({ type: 'signal', outcome: 'relayed' });
      return receiver.connection.send({ type: 'signal', from: this.id, signal });
    }
    report({ type: 'signal', outcome: allowed ? 'absent' : 'limited' });
    // A refusal is never refused in turn, or the two could go on for ever.
    if (signal.step === 'busy') return;
    this.connection.send({ type: 'signal', from: to, signal: { dial: signal.dial, step: 'busy', text: '' } });
  }
}
