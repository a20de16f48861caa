import { type Answer, type LookupOptions, miss } from './cache/answer.ts';
import { Appraiser, type Want } from './cache/appraiser.ts';
import { DEFAULT_DISK_LIMIT_BYTES, DEFAULT_MEMORY_LIMIT_BYTES, LOOKUP_DEADLINE_MS } from './cache/constants.ts';
import { Keeper, type KeepOptions } from './cache/keeper.ts';
import { Search, type SearchContext } from './cache/search.ts';
import { answerVouch } from './cache/vouching.ts';
import { findAnswer } from './cache/way.ts';
import { Discovery } from './discovery/discovery.ts';
import { Holdings } from './discovery/holdings.ts';
import type { Emitter } from './emitter.ts';
import type { Id } from './id.ts';
import { Keyring } from './objects/keyring.ts';
import { Overlay } from './overlay/overlay.ts';
import type { CacheRequest, HeaderMap, Locator, OriginResponse } from './policy/http.ts';
import { refuseRequest, wantsReload } from './policy/request.ts';
import type { ChannelFactory, Runtime, SocketFactory } from './ports.ts';
import type { Reason } from './reasons.ts';
import type { Disk } from './store/disk.ts';
import { ObjectStore } from './store/object-store.ts';
import { HostConnection, type HostState } from './swarm/host-connection.ts';
import type { Invite } from './swarm/invite.ts';
import { Membership, type Wallet } from './swarm/membership.ts';
import { WitnessClient } from './swarm/witness-client.ts';
import { within } from './timing.ts';
import { Downloader } from './transfer/downloader.ts';
import { UploadBudget } from './transfer/upload-budget.ts';
import { Uploader } from './transfer/uploader.ts';

export interface EngineOptions extends Runtime {
  readonly invite: Invite;
  readonly wallet: Wallet;
  readonly openChannel: ChannelFactory;
  readonly openSocket: SocketFactory;
  readonly disk?: Disk;
  readonly memoryLimitBytes?: number;
  readonly diskLimitBytes?: number;
}

/** What the user can change while the engine runs. */
export interface Preferences {
  /** The only origins on private addresses that are shared. */
  readonly listedOrigins: readonly string[];
  readonly diskLimitBytes: number;
  /** Zero means no cap. */
  readonly uploadLimitKbps: number;
}

export interface EngineStatus {
  readonly host: HostState;
  readonly peers: readonly { readonly id: Id; readonly roundTripMs: number }[];
  readonly uploadedBytes: number;
}

/** One member: its cache and its place in the swarm. No method rejects; a fault is reported and becomes a miss. */
export class Engine {
  readonly store: ObjectStore;
  readonly overlay: Overlay;
  private readonly host: HostConnection;
  private readonly holdings: Holdings;
  private readonly budget: UploadBudget;
  private readonly context: SearchContext;

  private constructor(
    private readonly runtime: EngineOptions,
    private readonly membership: Membership,
  ) {
    const { clock, cryptography, onFault } = runtime;
    this.holdings = new Holdings(clock);
    this.store = new ObjectStore({
      clock: membership.clock,
      disk: runtime.disk,
      memoryLimitBytes: runtime.memoryLimitBytes ?? DEFAULT_MEMORY_LIMIT_BYTES,
      diskLimitBytes: runtime.diskLimitBytes ?? DEFAULT_DISK_LIMIT_BYTES,
      onKey: (key, held) => this.holdings.set(key, held),
      onFault,
    });
    this.host = new HostConnection(runtime, membership, runtime.openSocket);
    this.overlay = new Overlay(runtime, membership, this.host, runtime.openChannel);
    this.budget = new UploadBudget(clock);
    const appraiser = new Appraiser(cryptography, membership);
    this.context = {
      runtime,
      appraiser,
      store: this.store,
      keeper: new Keeper(cryptography, membership, this.store, appraiser),
      discovery: new Discovery(runtime, this.overlay, this.host, this.holdings),
      witness: new WitnessClient(runtime, membership, this.host),
      downloader: new Downloader(runtime),
    };
    new Uploader(cryptography, this.store, this.budget).serve(this.overlay.links);
    answerVouch(this.overlay.links, this.context);
  }

  /** Contacts nobody until `connect` is called. */
  static async create(options: EngineOptions): Promise<Engine> {
    const engine = new Engine(options, await Membership.load(options, options.invite, options.wallet));
    engine.recallHoldings().catch(options.onFault);
    return engine;
  }

  get id(): Id {
    return this.membership.id;
  }

  get hostStateChanged(): Emitter<[HostState]> {
    return this.host.stateChanged;
  }

  /** Joins the swarm. Call it again when the network has changed, to check the connection at once. */
  connect(): void {
    this.host.connect();
  }

  configure({ listedOrigins, diskLimitBytes, uploadLimitKbps }: Preferences): void {
    this.context.keeper.listedOrigins = listedOrigins;
    this.store.setDiskLimit(diskLimitBytes);
    this.budget.setLimit(uploadLimitKbps);
  }

  status(): EngineStatus {
    const peers = this.overlay.links.usable().map(({ id, roundTripMs }) => ({ id, roundTripMs }));
    return { host: this.host.state, peers, uploadedBytes: this.budget.uploadedBytes };
  }

  /** On a miss the caller makes the ordinary request, and offers the response to `keep`. */
  lookup(request: CacheRequest, options: LookupOptions = {}): Promise<Answer> {
    return this.surviving(miss('fault'), async () => {
      const refusal = refuseRequest(request, this.context.keeper.listedOrigins);
      if (refusal ?? wantsReload(request)) return miss(refusal ?? 'reload');
      const search = new Search(this.context, await this.want(request));
      const finding = findAnswer(search, this.membership.clock, options);
      const answer = (await within(this.runtime.clock, LOOKUP_DEADLINE_MS, finding)) ?? miss('timeout');
      const alone = answer.kind === 'miss' && answer.reason === 'not-held' && this.overlay.links.size === 0;
      return alone ? miss('no-peers') : answer;
    });
  }

  /** Undefined when it was kept. The response's times are by the clock that the engine was given. */
  keep(
    request: CacheRequest,
    response: OriginResponse,
    body: Uint8Array,
    options: KeepOptions = {},
  ): Promise<Reason | undefined> {
    return this.surviving('fault', async () =>
      this.context.keeper.keep(await this.want(request), this.inSwarmTime(response), body, options),
    );
  }

  /** Takes the origin's 304 for an unconfirmed answer, and returns that answer's updated headers if it can. */
  confirm(request: CacheRequest, version: Id, notModified: OriginResponse): Promise<HeaderMap | undefined> {
    return this.surviving(undefined, async () =>
      this.context.keeper.renew(await this.want(request), version, this.inSwarmTime(notModified)),
    );
  }

  /** Erases objects, and withdraws their leases and their place in the digest. */
  async forget(matches: (locator: Locator) => boolean): Promise<void> {
    await this.store.removeWhere(({ locator }) => locator !== undefined && matches(locator));
    this.context.discovery.digests.rebuildSoon();
  }

  async close(): Promise<void> {
    this.host.close();
    this.overlay.close();
    this.context.discovery.close();
    this.holdings.close();
    await this.store.close();
  }

  private async recallHoldings(): Promise<void> {
    for await (const keys of this.store.sharedKeys()) for (const key of keys) this.holdings.set(key, true);
  }

  private async want(request: CacheRequest): Promise<Want> {
    return { request, keyring: await Keyring.of(this.runtime.cryptography, this.membership.invite.secret, request) };
  }

  private inSwarmTime(response: OriginResponse): OriginResponse {
    const offsetMs = this.membership.clockOffsetMs;
    return { ...response, requestedAt: response.requestedAt + offsetMs, respondedAt: response.respondedAt + offsetMs };
  }

  private async surviving<Value>(fallback: Value, work: () => Promise<Value>): Promise<Value> {
    try {
      return await work();
    } catch (error) {
      this.runtime.onFault(error);
      return fallback;
    }
  }
}
