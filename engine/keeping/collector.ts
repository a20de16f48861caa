import pLimit from 'p-limit';
import { ProtocolError } from '../codec.ts';
import type { Locator } from '../http/message.ts';
import type { Id } from '../id.ts';
import type { ReusePolicy } from '../lookup/reuse-policy.ts';
import { isAuthentic, type ObjectRecord, parseRecord } from '../objects/record.ts';
import type { Link } from '../overlay/link.ts';
import type { Links } from '../overlay/links.ts';
import type { Runtime } from '../ports.ts';
import { RateLimit } from '../rate-limit.ts';
import { Recent } from '../recent.ts';
import { MAX_ENTRIES_PER_KEY } from '../store/constants.ts';
import { BLIND } from '../store/entry.ts';
import type { ObjectStore } from '../store/object-store.ts';
import { DAY_MS } from '../timing.ts';
import { Downloader } from '../transfer/downloader.ts';
import { QUERY } from '../transfer/messages.ts';
import { WANTED } from './messages.ts';

const COLLECTIONS_AT_ONCE = 4;
const MAX_QUEUED_PER_MEMBER = 2048;
const MAX_MEMBERS = 10_000;
const MAX_NAMED = 4096;
const NAMED_FOR_MS = 10 * 60_000;
/** Nobody can tell a sealed object from junk, so one member can push out this much at once, and again each day. */
const BYTES_PER_MEMBER = 512 * 2 ** 20;
/** What an object is charged beyond its size. */
const OVERHEAD_BYTES = 4096;
/** The rest are for copies whose URL is known here. */
const MAX_BLIND_PER_KEY = MAX_ENTRIES_PER_KEY - 2;

export interface CollectorContext {
  readonly runtime: Runtime;
  readonly store: ObjectStore;
  readonly policy: Pick<ReusePolicy, 'isWitnessed'>;
}

/** A keeper's part: it takes the sealed copies that two members have wanted, without learning their URLs. */
export class Collector {
  private readonly downloader: Downloader;
  private readonly turns = pLimit(COLLECTIONS_AT_ONCE);
  private readonly allowances: Recent<Id, { readonly bytes: RateLimit; queued: number }>;
  /** By version: the last of those who have named it, each of whom is tried only if the ones before have failed. */
  private readonly underWay = new Map<Id, Promise<void>>();

  private readonly locators: Recent<Id, Locator>;

  constructor(private readonly context: CollectorContext) {
    this.locators = new Recent(context.runtime.clock, MAX_NAMED);
    this.downloader = new Downloader(context.runtime);
    this.allowances = new Recent(context.runtime.clock, MAX_MEMBERS);
  }

  serve({ switchboard }: Links): void {
    switchboard.hear(WANTED, (wanted, link) => this.enqueue(wanted, link));
  }

  /** Should this version be collected, it need not be blind. */
  name(version: Id, locator: Locator): void {
    this.locators.set(version, locator, NAMED_FOR_MS);
  }

  private enqueue(wanted: Pick<ObjectRecord, 'key' | 'version'>, link: Link): void {
    const rate = { burst: BYTES_PER_MEMBER, perSecond: (1000 * BYTES_PER_MEMBER) / DAY_MS };
    const allowance = this.allowances.get(link.id) ?? {
      bytes: new RateLimit(this.context.runtime.clock, rate),
      queued: 0,
    };
    this.allowances.set(link.id, allowance, DAY_MS);
    if (allowance.queued >= MAX_QUEUED_PER_MEMBER) return;
    allowance.queued++;
    const work: Promise<void> = (this.underWay.get(wanted.version) ?? Promise.resolve())
      .then(() => this.turns(() => this.collect(wanted, link, allowance.bytes)))
      .catch((error: unknown) => link.fail(error))
      .finally(() => {
        allowance.queued--;
        if (this.underWay.get(wanted.version) === work) this.underWay.delete(wanted.version);
      });
    this.underWay.set(wanted.version, work);
  }

  private async collect(
    { key, version }: Pick<ObjectRecord, 'key' | 'version'>,
    link: Link,
    bytes: RateLimit,
  ): Promise<void> {
    const { runtime, store, policy } = this.context;
    const held = await store.entries(key);
    const same = held.find(({ record }) => record.version === version);
    if (same) return store.used(same);
    if (held.length >= MAX_BLIND_PER_KEY || !link.usable) return;

    const reply = await link.ask(QUERY, { key, insist: true });
    const record = reply?.answer.offers
      .map((offer) => parseRecord(offer.record))
      .find((one) => one.version === version);
    if (!record) return;
    if (record.key !== key || !(await isAuthentic(runtime.cryptography, record))) {
      throw new ProtocolError('offer: not an authentic record for this key');
    }
    // Only its head would show whether a copy of version 0.1.0 was cut.
    if (!(record.complete ?? policy.isWitnessed(record)) || !bytes.take(record.size + OVERHEAD_BYTES)) return;
    const holders = { offered: [link], others: [], areParents: false };
    const chunks = await this.downloader.fetch(
      record,
      holders,
      () => undefined,
      () => true,
    );
    if (!chunks || (await store.entry(key, version))) return;
    const locator = (policy.isWitnessed(record) && this.locators.get(version)) || BLIND;
    await store.putSoon({ record, locator, fetchedHere: false, withheld: false, cookieTags: [] }, chunks);
  }
}
