import type { MemberTrust } from '../swarm/charter.ts';
import type { Destination } from './http.ts';

/** Who says that these bytes are the origin's: this member, who fetched them; the witness; or another member. */
export type Ground = 'here' | 'witness' | 'member';

/** What a page only shows or plays, and never runs. */
const MEDIA_DESTINATIONS: readonly Destination[] = ['image', 'font', 'media'];

/** Goes by what the request is for, and never by the type that the copy claims. */
export function isBelieved(ground: Ground, destination: Destination, memberTrust: MemberTrust): boolean {
  if (ground !== 'member' || memberTrust === 'everything') return true;
  return memberTrust === 'media' && MEDIA_DESTINATIONS.includes(destination);
}
