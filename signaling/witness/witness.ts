import { fields } from '../../engine/bytes.ts';
import { type Id, idFromHash } from '../../engine/id.ts';
import { Keyring } from '../../engine/objects/keyring.ts';
import type { ObjectRecord } from '../../engine/objects/record.ts';
import { originOf } from '../../engine/policy/addresses.ts';
import type { CacheRequest } from '../../engine/policy/http.ts';
import { anonymousHeaders, refuseRequest } from '../../engine/policy/request.ts';
import type { Clock } from '../../engine/ports.ts';
import type { Reason } from '../../engine/reasons.ts';
import { openWitnessRequest } from '../../engine/swarm/host-protocol.ts';
import { MAX_PENDING_REQUESTS, OUTAGE_MEMORY_MS, REFUSAL_MEMORY_MS } from './constants.ts';
import { Examiner, type ExaminerOptions } from './examiner.ts';
import { FetchQueue } from './fetch-queue.ts';
import { Refusals, Testimonies, type Testimony } from './memory.ts';

export interface WitnessOptions extends ExaminerOptions {
  readonly clock: Clock;
  readonly secret: Uint8Array;
}

type Verdict = ObjectRecord | Reason;

interface Question {
  /** The same for all questions with this key and these headers. */
  readonly id: Id;
  readonly originId: Id;
  readonly keyring: Keyring;
  readonly request: CacheRequest;
}

/** Says what an origin serves to anybody, and asks the origin as seldom as it can. */
export class Witness {
  private readonly examiner: Examiner;
  private readonly queue = new FetchQueue();
  private readonly testimonies = new Testimonies();
  private readonly refusals: Refusals;
  private readonly outages: Refusals;
  private readonly pending = new Map<Id, Promise<Verdict>>();
  private readonly lastForKey = new Map<Id, Promise<unknown>>();
  private closed = false;

  constructor(private readonly options: WitnessOptions) {
    this.examiner = new Examiner(options);
    this.refusals = new Refusals(options.clock, REFUSAL_MEMORY_MS);
    this.outages = new Refusals(options.clock, OUTAGE_MEMORY_MS);
  }

  /** Rejects only when the request breaks the protocol. */
  async answer(sealed: Uint8Array): Promise<Verdict> {
    const question = await this.open(sealed);
    if (typeof question === 'string') return question;
    const known = await this.testimonies.find(question.keyring, question.request);
    return this.recall(question, known) ?? this.pending.get(question.id) ?? this.enqueue(question);
  }

  /** What is still waiting is declined without a fetch. */
  close(): void {
    this.closed = true;
  }

  private async open(sealed: Uint8Array): Promise<Question | Reason> {
    const { cryptography, secret, allowedOrigins } = this.options;
    const asked = await openWitnessRequest(cryptography, secret, sealed);
    const { site, url, range } = asked;
    const headers = anonymousHeaders(asked);
    const request: CacheRequest = { site, url, range, headers, method: 'GET', destination: 'other' };
    const refusal = range && range.first > range.last ? 'range' : refuseRequest(request, allowedOrigins);
    if (refusal) return refusal;

    const idOf = async (...values: string[]): Promise<Id> => idFromHash(await cryptography.sha256(fields(...values)));
    const keyring = await Keyring.of(cryptography, secret, request);
    const id = await idOf(keyring.key, ...Object.entries(headers).sort().flat());
    return { id, originId: await idOf(originOf(url)), keyring, request };
  }

  private recall({ id, originId }: Question, known: Testimony | undefined): Verdict | undefined {
    if (this.closed) return 'witness-failed';
    if (known && this.options.clock.now() < known.record.freshUntil) return known.record;
    return this.refusals.find(id) ?? this.outages.find(originId);
  }

  /** Questions about one key go one after another: the first answer mostly serves other browsers' headers too. */
  private enqueue(question: Question): Promise<Verdict> | Reason {
    if (this.pending.size >= MAX_PENDING_REQUESTS) return 'witness-failed';
    const { key } = question.keyring;
    const verdict: Promise<Verdict> = (this.lastForKey.get(key) ?? Promise.resolve())
      .then(() => this.queue.run(question.originId, () => this.decide(question)))
      .catch((error: unknown): Reason => {
        this.options.report({ type: 'fault', error });
        return 'fault';
      })
      .finally(() => {
        this.pending.delete(question.id);
        if (this.lastForKey.get(key) === verdict) this.lastForKey.delete(key);
      });
    this.pending.set(question.id, verdict);
    this.lastForKey.set(key, verdict);
    return verdict;
  }

  private async decide(question: Question): Promise<Verdict> {
    const { id, originId, keyring, request } = question;
    const known = await this.testimonies.find(keyring, request);
    const learntMeanwhile = this.recall(question, known);
    if (learntMeanwhile) return learntMeanwhile;

    const outcome = await this.examiner.examine(keyring, request, known);
    if (typeof outcome !== 'string') {
      this.testimonies.keep(outcome);
      return outcome.record;
    }
    if (outcome === 'timeout' || outcome === 'witness-failed') this.outages.keep(originId, outcome);
    else if (outcome !== 'fault') this.refusals.keep(id, outcome);
    return outcome;
  }
}
