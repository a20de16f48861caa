import { ProtocolError } from '../engine/codec.ts';
import type { Clock, Cryptography, IceServer, Random, Socket, SocketEvents } from '../engine/ports.ts';
import { NONCE_BYTES } from '../engine/swarm/host-protocol.ts';
import { WIRE_VERSIONS } from '../engine/swarm/version.ts';
import { Admission, type Join } from './admission.ts';
import { Connection } from './connection.ts';
import { MAX_CONNECTIONS } from './constants.ts';
import type { Report } from './events.ts';
import { Member, type Services } from './member.ts';
import { Roster } from './roster.ts';
import { Rulebook } from './rulebook.ts';
import type { Policy } from './rules.ts';
import type { FetchOrigin } from './witness/fetch-origin.ts';
import { Witness } from './witness/witness.ts';

export interface HostKeys {
  /** Of the host's signing key. */
  readonly seed: Uint8Array;
  readonly secret: Uint8Array;
  readonly token: Uint8Array;
}

export interface RendezvousOptions extends Policy {
  readonly clock: Clock;
  readonly random: Random;
  readonly cryptography: Cryptography;
  readonly keys: HostKeys;
  readonly fetchOrigin: FetchOrigin;
  /** Origins on private addresses that the witness may fetch from. */
  readonly allowedOrigins?: readonly string[];
  readonly maxConnections?: number;
  readonly report?: Report;
}

/** The host without its sockets: it admits members, introduces them, relays their signals and runs the witness. */
export class Rendezvous {
  private readonly connections = new Set<Connection>();
  private closed = false;

  private constructor(
    readonly hostKey: Uint8Array,
    readonly rulebook: Rulebook,
    private readonly admission: Admission,
    private readonly services: Services,
    private readonly random: Random,
    private readonly maxConnections: number,
  ) {
    rulebook.changed.on(() => this.enforceCharter());
  }

  static async create(options: RendezvousOptions): Promise<Rendezvous> {
    const { clock, random, cryptography, keys, memberTrust, ignoredParameters, suggestedSites, fetchOrigin } = options;
    const { allowedOrigins = [], maxConnections = MAX_CONNECTIONS, report = () => undefined } = options;
    const signer = await cryptography.signer(keys.seed);
    const policy = { memberTrust, ignoredParameters, suggestedSites };
    const rulebook = await Rulebook.open({ clock, random, cryptography, signer, keys, policy });
    const admission = new Admission({ clock, cryptography, signer, rulebook });
    const { secret } = keys;
    const witness = new Witness({ clock, cryptography, signer, secret, rulebook, fetchOrigin, allowedOrigins, report });
    const services = { clock, witness, report, roster: new Roster<Member>(random) };
    return new Rendezvous(signer.publicKey, rulebook, admission, services, random, maxConnections);
  }

  get memberCount(): number {
    return this.services.roster.size;
  }

  /** Sends the challenge before it returns. */
  accept(socket: Socket, iceServers: readonly IceServer[]): SocketEvents {
    const connection = new Connection(socket, this.services.clock, this.services.report);
    if (this.closed || this.connections.size >= this.maxConnections) connection.refuse('busy');
    else this.challenge(connection, iceServers);
    return { message: (bytes) => connection.receive(bytes), close: () => connection.close() };
  }

  close(): void {
    this.closed = true;
    this.services.witness.close();
    for (const connection of this.connections) connection.close();
  }

  private enforceCharter(): void {
    this.services.witness.forgetPurged();
    for (const { id, connection } of this.services.roster.all()) {
      if (this.rulebook.isRevoked(id)) connection.refuse('revoked');
      else connection.send({ type: 'charter', document: this.rulebook.document });
    }
  }

  private challenge(connection: Connection, iceServers: readonly IceServer[]): void {
    this.connections.add(connection);
    connection.onClose(() => this.connections.delete(connection));
    const nonce = this.random.bytes(NONCE_BYTES);
    connection.listen((message) => {
      if (message.type === 'join-of-other-version') return connection.refuse('version');
      if (message.type !== 'join') throw new ProtocolError('message: sent before join');
      connection.listen(undefined);
      this.join(connection, message, nonce, iceServers).catch((error: unknown) => connection.fail(error));
    });
    connection.send({ type: 'challenge', versions: WIRE_VERSIONS, nonce });
  }

  private async join(
    connection: Connection,
    join: Join,
    nonce: Uint8Array,
    iceServers: readonly IceServer[],
  ): Promise<void> {
    const admitted = await this.admission.admit(join, nonce, iceServers);
    if (!connection.isOpen) return;
    if (typeof admitted === 'string') return connection.refuse(admitted);

    const { roster, report } = this.services;
    const member = new Member(admitted.id, connection, this.services);
    roster.add(member)?.connection.drop('replaced');
    connection.onClose(() => roster.remove(member));
    connection.markJoined();
    connection.listen((message) => member.handle(message));
    report({ type: 'join', outcome: 'welcomed' });
    connection.send({ type: 'welcome', document: admitted.welcome });
    member.introduce();
  }
}
