import { type Id, sharedBits } from '../id.ts';
import { FULL_MESH_MEMBERS, LINKS_PER_BUCKET, NEAR_MEMBERS } from './constants.ts';
import type { Link } from './link.ts';

/**
 * How many links each bucket should have, given how many members are known in each. A walk reaches its target as long
 * as every member has a link in each bucket that has anyone in it. The nearest buckets are linked whole, because for
 * those members this one may be the only one in theirs.
 */
export function linksWanted(knownPerBucket: readonly number[]): number[] {
  if (knownPerBucket.reduce((sum, known) => sum + known, 0) < FULL_MESH_MEMBERS) return [...knownPerBucket];
  let nearer = 0;
  return knownPerBucket
    .toReversed()
    .map((known) => {
      const wanted = nearer < NEAR_MEMBERS ? known : Math.min(known, LINKS_PER_BUCKET);
      nearer += known;
      return wanted;
    })
    .reverse();
}

export function countPerBucket(ownId: Id, ids: readonly Id[]): number[] {
  const counts: number[] = [];
  for (const id of ids) {
    const index = sharedBits(ownId, id);
    counts[index] = (counts[index] ?? 0) + 1;
  }
  return Array.from(counts, (count?: number) => count ?? 0);
}

/** The link to give up when there are too many: of those that routing can spare, the one longest unused. */
export function spareLink(ownId: Id, links: readonly Link[]): Link | undefined {
  const counts = countPerBucket(
    ownId,
    links.map((link) => link.id),
  );
  const wanted = linksWanted(counts);
  const byUse = links.toSorted((a, b) => Number(a.usable) - Number(b.usable) || a.usedAt - b.usedAt);
  const spare = byUse.find((link) => {
    const index = sharedBits(ownId, link.id);
    return !link.usable || (counts[index] ?? 0) > (wanted[index] ?? 0);
  });
  return spare ?? byUse[0];
}
