import { bytesUpTo } from '../../codec.ts';
import { MAX_CHARTER_BYTES } from '../../swarm/charter.ts';
import type { Membership } from '../../swarm/membership.ts';
import type { Link } from '../link.ts';
import type { Links } from '../links.ts';
import { notice } from '../message.ts';

export const CHARTER = notice({ type: 'charter', body: bytesUpTo(MAX_CHARTER_BYTES) });

/** Passes the host's rules from member to member, so that they also reach those who cannot reach the host. */
export function spreadCharter(links: Links, membership: Membership): void {
  const tell = (link: Link): void => {
    if (membership.isRevoked(link.id)) links.remove(link);
    else if (membership.charterDocument) link.tell(CHARTER, membership.charterDocument);
  };
  links.opened.on(tell);
  membership.charterChanged.on(() => links.all().forEach(tell));
  links.switchboard.hear(CHARTER, async (document) => void (await membership.adoptCharter(document)));
}
