import { sameBytes } from '../engine/bytes.ts';
import { encode } from '../engine/codec.ts';
import { type Id, memberIdOf } from '../engine/id.ts';
import { isSignatureFor, signatureFor, signDocument } from '../engine/objects/signatures.ts';
import type { Clock, Cryptography, IceServer, Signer } from '../engine/ports.ts';
import { joinStatement, type Refusal, type ToHost, type Welcome } from '../engine/swarm/host-protocol.ts';
import type { Rulebook } from './rulebook.ts';

export type Join = Extract<ToHost, { type: 'join' }>;

export interface AdmissionOptions {
  readonly clock: Clock;
  readonly cryptography: Cryptography;
  readonly signer: Signer;
  readonly rulebook: Rulebook;
}

/** Decides who may join. */
export class Admission {
  constructor(private readonly options: AdmissionOptions) {}

  async admit(
    join: Join,
    hostNonce: Uint8Array,
    iceServers: readonly IceServer[],
  ): Promise<{ id: Id; welcome: Uint8Array } | Refusal> {
    const { clock, cryptography, signer, rulebook } = this.options;
    const statement = joinStatement(signer.publicKey, hostNonce, join.publicKey);
    if (!(await this.isInvited(join, statement))) return 'invite';
    if (!(await isSignatureFor(cryptography, join.publicKey, 'join', statement, join.signature))) return 'invite';

    const id = await memberIdOf(cryptography, join.publicKey);
    if (rulebook.isRevoked(id)) return 'revoked';
    const welcome: Welcome = {
      nonce: join.nonce,
      pass: await signatureFor(signer, 'pass', join.publicKey),
      now: Math.floor(clock.now()),
      charter: rulebook.document,
      iceServers: [...iceServers],
    };
    return { id, welcome: await signDocument(signer, 'welcome', encode(welcome)) };
  }

  private async isInvited({ inviteProof, pass, publicKey }: Join, statement: Uint8Array): Promise<boolean> {
    const { cryptography, signer, rulebook } = this.options;
    if (sameBytes(await cryptography.hmac(rulebook.token, statement), inviteProof)) return true;
    return pass !== undefined && isSignatureFor(cryptography, signer.publicKey, 'pass', publicKey, pass);
  }
}
