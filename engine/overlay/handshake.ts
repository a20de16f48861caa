import * as v from 'valibot';
import { concat, fields } from '../bytes.ts';
import { bytesOf, check, decode, encode, ProtocolError } from '../codec.ts';
import { type Id, memberIdOf } from '../id.ts';
import { PUBLIC_KEY_BYTES, SIGNATURE_BYTES } from '../objects/constants.ts';
import { isSignatureFor, signatureFor } from '../objects/signatures.ts';
import type { Cryptography, Fingerprints } from '../ports.ts';
import type { Membership } from '../swarm/membership.ts';
import { speaksAnyOf, versionsSchema, WIRE_VERSIONS } from '../swarm/version.ts';

/** Every version's first frame has this field, so that two members who cannot talk can at least tell why. */
const greetingSchema = v.looseObject({ versions: versionsSchema });

const helloSchema = v.object({
  publicKey: bytesOf(PUBLIC_KEY_BYTES),
  pass: bytesOf(SIGNATURE_BYTES),
  signature: bytesOf(SIGNATURE_BYTES),
});

/** Whoever carried the signalling could have put itself in the middle, but would then have other fingerprints. */
function binding(hostKey: Uint8Array, senderFingerprint: string, receiverFingerprint: string): Uint8Array {
  return concat([hostKey, fields(senderFingerprint, receiverFingerprint)]);
}

export async function writeHello({ signer, pass, invite }: Membership, seen: Fingerprints): Promise<Uint8Array> {
  const signature = await signatureFor(signer, 'link', binding(invite.hostKey, seen.local, seen.remote));
  return encode({ versions: WIRE_VERSIONS, publicKey: signer.publicKey, pass, signature });
}

/** The id of the member at the other end of this very channel. */
export async function readHello(
  cryptography: Cryptography,
  membership: Membership,
  seen: Fingerprints,
  bytes: Uint8Array,
): Promise<Id> {
  const greeting = decode(greetingSchema, bytes);
  if (!speaksAnyOf(greeting.versions)) {
    const { oldest, newest } = greeting.versions;
    const own = `${WIRE_VERSIONS.oldest} to ${WIRE_VERSIONS.newest}`;
    throw new ProtocolError(
      `A member speaks wire versions ${oldest} to ${newest} and this one ${own}: update the older.`,
    );
  }
  const { publicKey, pass, signature } = check(helloSchema, greeting);
  const bound = binding(membership.invite.hostKey, seen.remote, seen.local);
  const [id, admitted, present] = await Promise.all([
    memberIdOf(cryptography, publicKey),
    membership.isPassFor(publicKey, pass),
    isSignatureFor(cryptography, publicKey, 'link', bound, signature),
  ]);
  if (!admitted || membership.isRevoked(id)) throw new ProtocolError('hello: not a member of this swarm');
  if (!present) throw new ProtocolError('hello: not signed for this channel');
  return id;
}
