import { Cache, type CacheParts } from './lookup/cache.ts';
import { DEFAULT_DISK_LIMIT_BYTES, DEFAULT_MEMORY_LIMIT_BYTES } from './lookup/constants.ts';
import { LatencyEstimator } from './lookup/latency-estimator.ts';
import { Discovery } from './discovery/discovery.ts';
import { Holdings } from './discovery/holdings.ts';
import { CacheLoader } from './discovery/cache-loader.ts';
import type { Emitter } from './emitter.ts';
import type { Id } from './id.ts';
import { Collector } from './keeping/collector.ts';
import { Keepers } from './keeping/keepers.ts';
import { MemberLedger } from './ledger/member-ledger.ts';
import type { Reach } from './ledger/report.ts';
import type { ObjectRecord } from './objects/record.ts';
import { MAX_KEEPER_LINKS } from './overlay/constants.ts';
import { Overlay } from './overlay/overlay.ts';
import type { Locator } from './http/message.ts';
import type { ChannelFactory, Compression, Runtime, SocketFactory } from './ports.ts';
import type { Region } from './region/region.ts';
import type { Disk } from './store/disk.ts';
import { isBlind } from './store/entry.ts';
import type { EvictionPolicy } from './store/eviction.ts';
import { ObjectStore } from './store/object-store.ts';
import { HostConnection, type HostState } from './swarm/host-connection.ts';
import type { Invite } from './swarm/invite.ts';
import { Membership, type Wallet } from './swarm/membership.ts';
import { WitnessClient } from './swarm/witness-client.ts';
import { Deflater } from './transfer/deflater.ts';
import { UploadBudget } from './transfer/upload-budget.ts';
import { Uploader } from './transfer/uploader.ts';

export interface EngineOptions extends Runtime {
  readonly invite: Invite;
  readonly wallet: Wallet;
  /** For the log of invalidations. Without one, the whole log comes from the host at every start. */
  readonly journal?: Wallet;
  /** For the figures that have not yet been handed on. Without one, a restart loses them. */
  readonly book?: Wallet;
  readonly openChannel: ChannelFactory;
  readonly openSocket: SocketFactory;
  readonly disk?: Disk;
  /** Without it, chunks travel as they are stored. */
  readonly compression?: Compression;
  readonly memoryLimitBytes?: number;
  readonly diskLimitBytes?: number;
  readonly eviction?: EvictionPolicy;
  /** It is always on, and keeps what two members have wanted. */
  readonly isKeeper?: boolean;
  /** Makes this member the index of the region with this name. */
  readonly region?: string;
}

/** What the user can change while the engine runs. */
export interface Preferences {
  /** The only origins on private addresses that are shared. */
  readonly listedOrigins: readonly string[];
  readonly diskLimitBytes: number;
  /** Zero means no cap. */
  readonly uploadLimitKbps: number;
  /** With `speed`, an origin that has proved faster than the swarm is left to answer. The default is `bandwidth`. */
  readonly prefer?: 'speed' | 'bandwidth';
}

export interface EngineStatus {
  readonly host: HostState;
  readonly peers: readonly { readonly id: Id; readonly roundTripMs: number; readonly relayed: boolean }[];
  /** Linked, and not among `peers` because they have gone silent. */
  readonly stalledPeers: number;
  /** To the member that keeps the host's copies, which is not among `peers`. */
  readonly isLinkedToHost: boolean;
  readonly uploadedBytes: number;
}

interface Parts extends CacheParts {
  readonly holdings: Holdings;
}

function assemble(runtime: EngineOptions, membership: Membership): Parts {
  const holdings = new Holdings(runtime.clock, () => overlay.links.size);
  const store = new ObjectStore({
    clock: membership.clock,
    disk: runtime.disk,
    eviction: runtime.eviction,
    memoryLimitBytes: runtime.memoryLimitBytes ?? DEFAULT_MEMORY_LIMIT_BYTES,
    diskLimitBytes: runtime.diskLimitBytes ?? DEFAULT_DISK_LIMIT_BYTES,
    onKey: (key, held) => holdings.set(key, held),
    onFault: runtime.onFault,
  });
  const host = new HostConnection(runtime, membership, runtime.openSocket, runtime.isKeeper);
  const overlay = new Overlay(runtime, membership, host, runtime.openChannel);
  if (runtime.isKeeper) overlay.topology.maxLinks = MAX_KEEPER_LINKS;
  const keepers = new Keepers(runtime, overlay, host);
  const discovery = new Discovery(runtime, overlay, host, holdings, keepers, runtime.region);
  const witness = new WitnessClient(runtime, membership, host);
  const { journal, compression } = runtime;
  const deflater = compression && new Deflater(runtime, compression);
  return { runtime, membership, holdings, store, host, overlay, discovery, witness, keepers, journal, deflater };
}

/** One member: its cache, and its place in the swarm. */
export class Engine extends Cache {
  readonly store: ObjectStore;
  readonly overlay: Overlay;
  readonly uploads: UploadBudget;
  readonly ledger: MemberLedger;
  private readonly uploader: Uploader;
  private readonly loader: CacheLoader;
  private readonly collector: Collector | undefined;

  private constructor(
    private readonly member: Parts,
    { isKeeper, book }: EngineOptions,
  ) {
    super(member);
    this.store = member.store;
    this.overlay = member.overlay;
    this.uploads = new UploadBudget(member.runtime.clock);
    this.ledger = new MemberLedger({ ...member, wallet: book, reach: () => this.reach() });
    this.uploads.spent.on((bytes) => this.ledger.countUpload(bytes));
    this.loader = new CacheLoader(member.runtime, member.store, member.holdings);
    const { flights, policy, invalidations } = this;
    this.uploader = new Uploader({ ...member, budget: this.uploads, flights, policy, invalidations });
    this.uploader.serve(member.overlay.links);
    this.collector = isKeeper ? new Collector({ ...member, policy }) : undefined;
    this.collector?.serve(member.overlay.links);
    let denied = member.membership.charter.deniedSites ?? [];
    member.membership.charterChanged.on(() => {
      const before = new Set(denied);
      denied = member.membership.charter.deniedSites ?? [];
      // Any blind copy may be of the site that was added.
      if (denied.some((pattern) => !before.has(pattern)))
        this.forget((locator) => isBlind({ locator }) || this.isDenied(locator)).catch(member.runtime.onFault);
    });
  }

  /** Contacts nobody until `connect` is called. */
  static async create(options: EngineOptions): Promise<Engine> {
    const engine = new Engine(
      assemble(options, await Membership.load(options, options.invite, options.wallet)),
      options,
    );
    await engine.invalidations.restore();
    engine.loader.start();
    return engine;
  }

  get id(): Id {
    return this.member.membership.id;
  }

  get membership(): Membership {
    return this.member.membership;
  }

  get region(): Region {
    return this.member.discovery.region;
  }

  get hostStateChanged(): Emitter<[HostState]> {
    return this.member.host.stateChanged;
  }

  /** Joins the swarm. Call it again when the network has changed, to check the connection at once. */
  connect(): void {
    this.member.host.connect();
  }

  configure({ listedOrigins, diskLimitBytes, uploadLimitKbps, prefer }: Preferences): void {
    this.latencies =
      prefer === 'speed' ? (this.latencies ?? new LatencyEstimator(this.member.runtime.clock)) : undefined;
    this.writer.listedOrigins = listedOrigins;
    this.store.setDiskLimit(diskLimitBytes);
    this.uploads.setLimit(uploadLimitKbps);
  }

  status(): EngineStatus {
    const { host, keepers } = this.member;
    const links = this.overlay.links.all().filter((link) => !keepers.isHost(link));
    const peers = links
      .filter(({ usable }) => usable)
      .map(({ id, roundTripMs, relayed }) => ({ id, roundTripMs, relayed }));
    const isLinkedToHost = this.overlay.links.usable().some((link) => keepers.isHost(link));
    const { uploadedBytes } = this.uploads;
    return { host: host.state, peers, stalledPeers: links.length - peers.length, isLinkedToHost, uploadedBytes };
  }

  /** For the host's own member: takes what its witness has signed. */
  keepWitnessed(locator: Locator, record: ObjectRecord, chunks?: readonly Uint8Array[]): Promise<void> {
    if (!chunks) this.collector?.name(record.version, this.writer.locatorOf(locator));
    return this.writer.keepWitnessed(locator, record, chunks);
  }

  /** The name under which the store and the swarm know an object. */
  async keyOf(locator: Locator): Promise<Id> {
    return (await this.policy.keyringOf(locator)).key;
  }

  /** Erases objects, and withdraws their leases and their place in the digest. */
  async forget(matches: (locator: Locator) => boolean): Promise<void> {
    await this.store.removeWhere(({ locator }) => matches(locator));
    this.member.discovery.digests.rebuildSoon();
  }

  async close(): Promise<void> {
    const { host, discovery, holdings, keepers } = this.member;
    for (const part of [
      this.ledger,
      this.loader,
      host,
      keepers,
      this.overlay,
      discovery,
      holdings,
      this.flights,
      this.invalidations,
    ])
      part.close();
    await this.store.close();
  }

  private reach(): Reach {
    const { peers, isLinkedToHost } = this.status();
    return { peers: peers.length, relayed: peers.filter(({ relayed }) => relayed).length, isLinkedToHost };
  }
}
