import type { Signer, Socket, SocketEvents } from '../engine/ports.ts';
import { HostConnection } from '../engine/swarm/host-connection.ts';
import type { Invite } from '../engine/swarm/invite.ts';
import { Membership } from '../engine/swarm/membership.ts';
import { WitnessClient } from '../engine/swarm/witness-client.ts';
import { instantCryptography } from './instant-cryptography.ts';
import { seededRandom } from './seeded-random.ts';
import { VirtualClock } from './virtual-clock.ts';
import type { Caller } from '../signaling/admission.ts';
import { Rendezvous, type RendezvousOptions } from '../signaling/rendezvous.ts';
import type { OriginRequest } from '../signaling/witness/fetch-origin.ts';

const LATENCY_MS = 10;

export interface Client {
  readonly membership: Membership;
  readonly signer: Signer;
  readonly host: HostConnection;
  readonly witness: WitnessClient;
}

/** The real host and the members' real end of its protocol, in virtual time. */
export class MemoryHost {
  readonly clock = new VirtualClock();
  readonly random = seededRandom(1);
  readonly cryptography = instantCryptography;
  readonly keys = { seed: this.random.bytes(32), secret: this.random.bytes(32), token: this.random.bytes(16) };
  readonly fetches: OriginRequest[] = [];
  /** What the origin serves at every URL. */
  served = { headers: {} as Record<string, string>, body: new Uint8Array(10) as Uint8Array };
  caller: Caller = {};
  rendezvous!: Rendezvous;
  invite!: Invite;

  static async start(options: Partial<RendezvousOptions> = {}): Promise<MemoryHost> {
    const host = new MemoryHost();
    const { clock, random, cryptography, keys } = host;
    host.rendezvous = await Rendezvous.create({
      ...{ clock, random, cryptography, keys, memberTrust: 'media' },
      fetchOrigin(request) {
        host.fetches.push(request);
        const { headers, body } = host.served;
        const status = headers.etag && request.headers['if-none-match'] === headers.etag ? 304 : 200;
        const response = { status, statusText: '', headers, requestedAt: clock.now(), respondedAt: clock.now() };
        return Promise.resolve(status === 304 ? { response } : { response, body });
      },
      ...options,
    });
    host.invite = { hostUrl: 'https://host.example', hostKey: host.rendezvous.hostKey, ...keys };
    return host;
  }

  /** Returns after a second, whether or not the member got in. */
  async join(invite = this.invite): Promise<Client> {
    const { clock, random, cryptography } = this;
    const onFault = (error: unknown): never => {
      throw error;
    };
    const runtime = { clock, random, cryptography, onFault };
    const membership = await Membership.load(runtime, invite, { saved: undefined, save: () => undefined });
    const host = new HostConnection(runtime, membership, (_, events) => this.connect(events));
    host.connect();
    await clock.advance(1000);
    return { membership, signer: membership.signer, host, witness: new WitnessClient(runtime, membership, host) };
  }

  private connect(member: SocketEvents): Socket {
    const towards = (end: SocketEvents): Socket => ({
      send: (bytes) => void this.clock.after(LATENCY_MS, () => end.message(bytes)),
      close: () => void this.clock.after(LATENCY_MS, () => end.close()),
    });
    return towards(this.rendezvous.accept(towards(member), this.caller));
  }
}
