import { hex } from '@scure/base';
import type { Cryptography } from './ports.ts';

/** 160 bits as 40 lower-case hex digits. Members and keys share one space. */
export type Id = string;

export const ID_BYTES = 20;
export const ID_BITS = ID_BYTES * 8;

export function idFromHash(hash: Uint8Array): Id {
  return hex.encode(hash.subarray(0, ID_BYTES));
}

export async function memberIdOf(cryptography: Cryptography, publicKey: Uint8Array): Promise<Id> {
  return idFromHash(await cryptography.sha256(publicKey));
}

function digit(id: Id, position: number): number {
  const code = id.charCodeAt(position);
  return code <= 57 ? code - 48 : code - 87;
}

/** Negative when `a` is nearer to `target` than `b` is, by XOR distance. */
export function compareDistance(target: Id, a: Id, b: Id): number {
  for (let i = 0; i < target.length; i++) {
    if (a.charCodeAt(i) === b.charCodeAt(i)) continue;
    const own = digit(target, i);
    return (digit(a, i) ^ own) - (digit(b, i) ^ own);
  }
  return 0;
}

/** How many leading bits two ids have in common, which is also the index of the bucket that one has for the other. */
export function sharedBits(a: Id, b: Id): number {
  for (let i = 0; i < a.length; i++) {
    const difference = digit(a, i) ^ digit(b, i);
    if (difference !== 0) return i * 4 + Math.clz32(difference) - 28;
  }
  return ID_BITS;
}

export function flipBit(id: Id, bit: number): Id {
  const position = bit >> 2;
  return id.slice(0, position) + (digit(id, position) ^ (8 >> (bit & 3))).toString(16) + id.slice(position + 1);
}

export function nearest(target: Id, ids: Iterable<Id>, count: number): Id[] {
  return [...ids].sort((a, b) => compareDistance(target, a, b)).slice(0, count);
}
