import type { Id } from '../id.ts';
import type { Keepers } from '../keeping/keepers.ts';
import { answerFindValue, FIND_VALUE } from '../overlay/handlers/find-value.ts';
import { answerStore } from '../overlay/handlers/store.ts';
import type { Link } from '../overlay/link.ts';
import type { Overlay } from '../overlay/overlay.ts';
import { startWalks } from '../overlay/walk.ts';
import type { Runtime, Signal } from '../ports.ts';
import { Region } from '../region/region.ts';
import type { HostConnection } from '../swarm/host-connection.ts';
import { firstFound } from '../timing.ts';
import { Announcer } from './announcer.ts';
import { Digests } from './digests.ts';
import type { Holdings } from './holdings.ts';
import { LeaseRouter } from './lease-router.ts';

/** A link is costly, but one holder may be gone or out of reach. */
const HOLDERS_DIALLED = 2;

/** Tells the swarm what this member holds, and finds who holds a key. */
export class Discovery {
  readonly digests: Digests;
  readonly region: Region;
  private readonly router: LeaseRouter;
  private readonly announcer: Announcer;

  constructor(
    runtime: Runtime,
    private readonly overlay: Overlay,
    host: HostConnection,
    holdings: Holdings,
    private readonly keepers: Pick<Keepers, 'isRemote'>,
    regionName?: string,
  ) {
    const { links } = overlay;
    this.digests = new Digests(runtime.clock, links, holdings);
    this.router = new LeaseRouter(runtime.clock, links);
    this.announcer = new Announcer(runtime, overlay, holdings, this.router);
    this.region = new Region(runtime, overlay, holdings, this.router.table, regionName);
    answerStore(links, this.router);
    answerFindValue(links, this.router.table);
    links.opened.on(() => links.size === 1 && this.announcer.renewSoon());
    host.stateChanged.on((state) => state === 'connected' && this.announcer.renewSoon());
  }

  /** Decided here and now, from digests. Nearest first. */
  neighboursHolding(key: Id): Link[] {
    return this.digests
      .likelyHolders(key)
      .filter((link) => !this.keepers.isRemote(link))
      .sort((a, b) => Number(a.relayed) - Number(b.relayed) || a.roundTripMs - b.roundTripMs);
  }

  remoteHolding(key: Id): Link[] {
    return this.digests.likelyHolders(key).filter((link) => this.keepers.isRemote(link));
  }

  async isHeld(key: Id): Promise<boolean> {
    if (this.digests.likelyHolders(key).length > 0 || this.router.table.holdersOf(key).length > 0) return true;
    if (!this.overlay.topology.knowsStrangers) return false;
    const answers = await Promise.all(startWalks(this.overlay.links, FIND_VALUE, key));
    return answers.some((answer) => answer?.holders.length);
  }

  /** Walks the overlay for the key's leases and gets a link to a holder, leaving out those in `tried`. */
  async strangerHolding(key: Id, tried: ReadonlySet<Id>, signal?: Signal): Promise<Link | undefined> {
    const { links, dialer, topology } = this.overlay;
    if (!topology.knowsStrangers) return undefined;
    const worthTrying = (holders: readonly Id[] = []): Id[] | undefined => {
      const untried = holders.filter((id) => !tried.has(id) && this.mayHold(id, key));
      const near = untried.filter((id) => !this.keepers.isRemote({ id }));
      return [near, untried].find(({ length }) => length > 0);
    };
    const walks = (): Promise<{ holders: Id[] } | undefined>[] =>
      signal?.aborted ? [] : startWalks(links, FIND_VALUE, key);
    const holders =
      worthTrying(this.router.table.holdersOf(key)) ??
      worthTrying(await this.region.holdersOf(key)) ??
      (await firstFound(walks().map(async (walk) => worthTrying((await walk)?.holders)))) ??
      [];

    let link = holders.map((id) => links.get(id)).find((open) => open !== undefined);
    while (!link && holders.length > 0) {
      link = await firstFound(holders.splice(0, HOLDERS_DIALLED).map((id) => dialer.reach(id, [], signal)));
    }
    return link;
  }

  /** Anyone can take out a lease in another's name, whereas a neighbour's digest is its own word. */
  private mayHold(member: Id, key: Id): boolean {
    const link = this.overlay.links.get(member);
    if (!link) return this.overlay.dialer.mayDial(member);
    return link.usable && this.digests.mayHold(link, key);
  }

  close(): void {
    this.digests.close();
    this.region.close();
    this.router.close();
    this.announcer.close();
  }
}
