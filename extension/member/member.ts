import {
  type Claim,
  type Device,
  Engine,
  type EngineStatus,
  type Invite,
  type Locator,
  miss,
  unclaimed,
} from '../../engine/index.ts';
import { formatInvite, parseInvite } from '../../platform/invite-link.ts';
import { systemClock, systemRandom } from '../../platform/system.ts';
import { webCompression } from '../../platform/web/compression.ts';
import { webCryptography } from '../../platform/web/cryptography.ts';
import { socketsOf } from '../../platform/web/socket.ts';
import { openWebRtcChannel } from '../../platform/web/webrtc-channel.ts';
import { MEGABYTE } from '../settings/constants.ts';
import { announceList } from '../settings/owner-list.ts';
import { isJoined } from '../settings/schema.ts';
import type { Settings } from '../settings/settings.ts';
import { listedOrigins, siteMatcher } from '../../platform/sites.ts';
import { indexedDbDisk } from '../storage/indexed-db-disk.ts';
import { GoodGuest } from './good-guest.ts';
import { type Inspect, Inspection } from './inspection.ts';
import { databaseNameOf, eraseAllBut, sweepOnce, walletOf } from './local-state.ts';
import type { MemberApi } from './member-api.ts';

interface Joined {
  readonly invite: Invite;
  readonly engine: Engine;
  readonly inspection: Inspection;
  readonly guest: GoodGuest;
}

/** Runs the engine in a document, as the settings say. */
export class Member implements MemberApi {
  private joined: Joined | undefined;
  private isShared: (site: string) => boolean = () => false;
  private device: Device | undefined;
  private applied = Promise.resolve();
  private swept = Promise.resolve();

  constructor(private readonly onOutdated: (locator: Locator) => void) {
    addEventListener('online', () => this.joined?.engine.connect());
  }

  apply(settings: Settings): Promise<void> {
    this.applied = this.applied.then(() => this.follow(settings)).catch(console.error);
    return this.applied;
  }

  describe(device: Device | undefined): void {
    this.device = device;
    this.joined?.engine.ledger.describe(device);
  }

  async status(): Promise<EngineStatus | undefined> {
    await this.applied;
    return this.joined?.engine.status();
  }

  readonly inspect: Inspect = async (name, ask) => {
    await this.applied;
    return this.joined?.inspection.inspect(name, ask);
  };

  readonly lookup: MemberApi['lookup'] = async (request, options) => {
    const engine = await this.engineFor(request);
    if (!engine) return unclaimed(this, request, miss('site-off'));
    const { answer, claim } = await engine.lookup(request, options);
    const isStillOn = async (): Promise<boolean> => (await this.engineFor(request)) === engine;
    const keep: Claim['keep'] = async (...args) => ((await isStillOn()) ? claim.keep(...args) : 'site-off');
    const confirm: Claim['confirm'] = async (...args) => ((await isStillOn()) ? claim.confirm(...args) : undefined);
    return { answer, claim: { ...claim, keep, confirm } };
  };

  readonly keep: MemberApi['keep'] = async (request, ...rest) => {
    const engine = await this.engineFor(request);
    return engine ? engine.keep(request, ...rest) : 'site-off';
  };

  readonly noteServing: MemberApi['noteServing'] = (...args) => this.joined?.engine.noteServing(...args);

  readonly rescue: MemberApi['rescue'] = async (request, signal) =>
    (await this.engineFor(request))?.rescue(request, signal);

  readonly prefetch: MemberApi['prefetch'] = async (request, ...rest) =>
    (await this.engineFor(request))?.prefetch(request, ...rest);

  readonly untilFollowed: MemberApi['untilFollowed'] = async (signal) =>
    (await this.engineFor())?.untilFollowed(signal);

  readonly keepHint: MemberApi['keepHint'] = async (locator, bytes) =>
    (await this.engineFor(locator))?.keepHint(locator, bytes) ?? false;

  readonly readHint: MemberApi['readHint'] = async (locator) => (await this.engineFor(locator))?.readHint(locator);

  readonly invalidate: MemberApi['invalidate'] = async (locators) =>
    (await this.engineFor(...locators))?.invalidate(locators) ?? false;

  readonly invalidateIfHeld: MemberApi['invalidateIfHeld'] = async (locator) =>
    (await this.engineFor(locator))?.invalidateIfHeld(locator);

  /** The site is checked here too, because it can be switched off while its requests are under way. */
  private async engineFor(...locators: Locator[]): Promise<Engine | undefined> {
    await this.applied;
    return locators.every(({ site }) => this.isShared(site)) ? this.joined?.engine : undefined;
  }

  private async follow(settings: Settings): Promise<void> {
    this.isShared = siteMatcher(settings.sites);
    if (!isJoined(settings)) {
      await this.leave();
      return eraseAllBut(undefined);
    }
    try {
      await this.join(parseInvite(settings.invite), settings.diskLimitMb * MEGABYTE);
    } finally {
      // A bad invite changes nothing: the swarm that this member is in still gets the other settings.
      if (this.joined) this.configure(this.joined, settings);
    }
  }

  private async join(invite: Invite, diskLimitBytes: number): Promise<void> {
    if (this.joined && formatInvite(this.joined.invite) === formatInvite(invite)) return;
    await this.leave();
    const engine = await Engine.create({
      invite,
      diskLimitBytes,
      clock: systemClock,
      random: systemRandom,
      cryptography: webCryptography,
      compression: webCompression,
      // As text: the console keeps an error, and through its stack all that the failed request held.
      onFault: (error) => console.warn(String(error), error instanceof Error ? error.stack : ''),
      wallet: walletOf(invite),
      journal: walletOf(invite, 'invalidations'),
      book: walletOf(invite, 'book'),
      disk: indexedDbDisk(databaseNameOf(invite)),
      openChannel: openWebRtcChannel,
      openSocket: socketsOf(WebSocket),
    });
    this.joined = { invite, engine, inspection: new Inspection(engine), guest: new GoodGuest(engine.uploads) };
    // Only once the new swarm has taken this member, so that the user can still go back to the old one.
    engine.hostStateChanged.on((state) => void (state === 'connected' && eraseAllBut(invite).catch(console.warn)));
    engine.outdated.on(this.onOutdated);
    engine.membership.charterChanged.on(() => announceList(invite, engine.membership.charter));
    engine.ledger.describe(this.device);
    engine.connect();
  }

  private configure({ engine, invite, guest }: Joined, settings: Settings): void {
    const { sites, diskLimitMb, uploadLimitKbps, prefer } = settings;
    guest.follow(settings);
    announceList(invite, engine.membership.charter);
    engine.configure({
      listedOrigins: listedOrigins(sites),
      diskLimitBytes: diskLimitMb * MEGABYTE,
      uploadLimitKbps,
      prefer,
    });
    this.swept = this.swept
      .then(() => sweepOnce(invite, sites, () => engine.forget(({ site }) => !this.isShared(site))))
      .catch(console.warn);
  }

  private async leave(): Promise<void> {
    const engine = this.joined?.engine;
    this.joined?.guest.close();
    this.joined = undefined;
    await engine?.close();
  }
}
