import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Certificate, makeCertificate } from './certificate.ts';
import { ChromiumMember, type LaunchOptions } from './chromium-member.ts';
import { Command, DIST } from './command.ts';
import { Origin } from './origin.ts';

export type Host = Command<{ url: string; invite: string }>;

/** Starts origins, hosts and browsers in one scratch folder, and ends them all. */
export class Rig {
  private readonly endings: (() => Promise<void>)[] = [];
  /** Those that a host's witness may reach, and that `swarmOf` shares. */
  readonly origins: { readonly url: string }[] = [];
  /** Goes before the commands of hosts and of unattended Chromiums, to run them on another machine. */
  prefix: readonly string[] = [];

  private constructor(
    readonly folder: string,
    readonly certificate: Certificate,
  ) {}

  /** The certificate is good for `addresses` too. */
  static async create(addresses?: readonly string[]): Promise<Rig> {
    const rig = new Rig(await mkdtemp(join(tmpdir(), 'potluck-')), await makeCertificate(addresses));
    await writeFile(rig.certificateFile, rig.certificate.cert);
    return rig;
  }

  get certificateFile(): string {
    return join(this.folder, 'origin.pem');
  }

  /** `localhost` and `127.0.0.1` are different sites to a browser. */
  async startOrigin(hostname?: string): Promise<Origin> {
    const origin = this.own(await Origin.start(this.certificate, hostname), (started) => started.close());
    this.origins.push(origin);
    return origin;
  }

  /** It keeps no copies, so that what members get they have from each other. */
  startHost(...flags: string[]): Promise<Host> {
    return this.startHostWithCopies('--disk-limit-mb', '0', ...flags);
  }

  /** With the defaults. Its witness may reach the origins started so far. Each host of one rig has the same keys. */
  startHostWithCopies(...flags: string[]): Promise<Host> {
    return this.startHostFrom(DIST, ...flags);
  }

  /** The same from another build than `dist/`. */
  async startHostFrom(dist: string, ...flags: string[]): Promise<Host> {
    const allowed = this.origins.flatMap(({ url }) => ['--allow-origin', url]);
    const args = ['host', '--port', '0', '--data', join(this.folder, 'host'), ...allowed, ...flags];
    const host: Host = await Command.start(args, { NODE_EXTRA_CA_CERTS: this.certificateFile }, dist, this.prefix);
    return this.own(host, (started) => started.stop());
  }

  async launch(options: LaunchOptions & { profile?: string } = {}): Promise<ChromiumMember> {
    const profile = options.profile ?? (await mkdtemp(join(this.folder, 'profile-')));
    const member = await ChromiumMember.launch(profile, this.certificate, options);
    this.own(member, (started) => started.close());
    // A worker that is still starting misses how an empty tab came to be, and then never gates it.
    if (options.profile) await member.swarm();
    return member;
  }

  /** Browsers that have joined by script, share every origin started so far, and are all linked to each other. */
  async swarmOf(count: number, host: Host): Promise<ChromiumMember[]> {
    const settings = { consent: true, invite: host.ready.invite, sites: this.origins.map(({ url }) => url) };
    const members = await Promise.all(Array.from({ length: count }, () => this.launch()));
    await Promise.all(members.map((member) => member.configure(settings)));
    // A lone member has no peer whose link would show that the settings are in force.
    await Promise.all(members.map((member) => member.waitForHost()));
    await Promise.all(members.map((member) => member.waitForPeers(count - 1)));
    return members;
  }

  /** Resolves once `members` have moved to the new host, and are linked to each other again. */
  async replaceHost(old: Host, members: readonly ChromiumMember[], ...flags: string[]): Promise<Host> {
    await old.stop();
    const host = await this.startHost(...flags);
    await Promise.all(members.map((member) => member.configure({ invite: host.ready.invite })));
    await Promise.all(members.map((member) => member.waitForPeers(members.length - 1)));
    return host;
  }

  own<Thing>(thing: Thing, end: (thing: Thing) => Promise<void>): Thing {
    this.endings.push(() => end(thing));
    return thing;
  }

  async close(): Promise<void> {
    await Promise.allSettled(this.endings.splice(0).map((end) => end()));
    await rm(this.folder, { recursive: true, force: true, maxRetries: 3 });
  }
}
