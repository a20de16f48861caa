import type { Random } from '../engine/ports.ts';

/** The same numbers for the same seed: a counter put through MurmurHash3's finaliser. */
export function seededRandom(seed: number): Random {
  const mix = (value: number): number => {
    let bits = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return (bits ^ (bits >>> 16)) >>> 0;
  };
  const stream = mix(seed + 1);
  let count = 0;
  const next = (): number => mix(mix(count++) ^ stream);
  return {
    bytes: (length) => Uint8Array.from({ length }, next),
    fraction: () => next() / 2 ** 32,
  };
}
