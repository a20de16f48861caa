import { sameBytes } from '../bytes.ts';
import { isAuthentic, type ObjectRecord, parseRecord } from '../objects/record.ts';
import type { CacheRequest } from '../policy/http.ts';
import { anonymousHeaders } from '../policy/request.ts';
import type { Runtime } from '../ports.ts';
import type { Reason } from '../reasons.ts';
import { Alarm, within } from '../timing.ts';
import type { HostConnection } from './host-connection.ts';
import { sealWitnessRequest, type ToMember, WITNESS_PROGRESS_INTERVAL_MS } from './host-protocol.ts';
import type { Membership } from './membership.ts';

const SILENCE_LIMIT_MS = 4 * WITNESS_PROGRESS_INTERVAL_MS;
/** Long, because the witness shares the thin uplink: giving up while it makes progress would only double the load. */
const DEADLINE_MS = 60_000;

/** Asks the host's witness what an origin serves to nobody in particular. */
export class WitnessClient {
  private readonly waiting = new Map<number, (answer: Uint8Array | Reason) => void>();
  private requestsMade = 0;
  /** Set when the host has gone quiet with its socket still open, so that only one page waits for it. */
  private silent = false;
  private readonly silence: Alarm;

  constructor(
    private readonly runtime: Runtime,
    private readonly membership: Membership,
    private readonly host: HostConnection,
  ) {
    this.silence = new Alarm(runtime.clock, () => {
      this.silent = true;
      this.giveUp();
      host.connect();
    });
    host.received.on((message) => this.receive(message));
    host.stateChanged.on(() => this.giveUp());
  }

  async ask(request: CacheRequest, claim: ObjectRecord | undefined): Promise<ObjectRecord | Reason> {
    const { clock, cryptography } = this.runtime;
    const { secret, hostKey } = this.membership.invite;
    const { site, url, range } = request;
    const question = { site, url, range, headers: anonymousHeaders(request), claim: claim?.bytes };
    const sealed = await sealWitnessRequest(cryptography, secret, question);

    const number = this.requestsMade++;
    if (this.silent || !this.host.send({ type: 'witness', request: number, sealed })) return 'no-witness';
    this.silence.within(SILENCE_LIMIT_MS);
    const answered = new Promise<Uint8Array | Reason>((resolve) => this.waiting.set(number, resolve));
    const answer = (await within(clock, DEADLINE_MS, answered)) ?? 'timeout';
    this.waiting.delete(number);
    if (this.waiting.size === 0) this.silence.clear();
    if (typeof answer === 'string') return answer;

    const record = parseRecord(answer);
    return sameBytes(record.signer, hostKey) && (await isAuthentic(cryptography, record)) ? record : 'witness-failed';
  }

  private receive(message: ToMember): void {
    this.silent = false;
    this.silence.clear();
    if (this.waiting.size > 0) this.silence.within(SILENCE_LIMIT_MS);
    if (message.type === 'witnessed') this.waiting.get(message.request)?.(message.record);
    if (message.type === 'declined') this.waiting.get(message.request)?.(message.reason);
  }

  private giveUp(): void {
    for (const answer of this.waiting.values()) answer('no-witness');
  }
}
