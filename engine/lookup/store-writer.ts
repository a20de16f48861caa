import { Emitter } from '../emitter.ts';
import type { Id } from '../id.ts';
import { MAX_OBJECT_BYTES } from '../objects/constants.ts';
import type { Keyring } from '../objects/keyring.ts';
import type { Content, ObjectRecord } from '../objects/record.ts';
import { openHead, sealBody, vouchFor } from '../objects/sealing.ts';
import { originOf } from '../http/addresses.ts';
import { judgeKeeping } from '../http/cookies.ts';
import { flashFor } from '../http/flash.ts';
import type { HeaderMap, Locator, OriginResponse } from '../http/message.ts';
import { isDenied } from '../http/patterns.ts';
import { keyedUrl } from '../http/query.ts';
import { isWhole, type Terms } from '../http/response.ts';
import { replayHeaders, sameRules } from '../http/reuse.ts';
import { afterNotModified } from '../http/validation.ts';
import type { Runtime } from '../ports.ts';
import type { Reason } from '../reasons.ts';
import { Recent } from '../recent.ts';
import { type Entry, isBlind, isPlaceholder } from '../store/entry.ts';
import type { ObjectStore } from '../store/object-store.ts';
import type { Membership } from '../swarm/membership.ts';
import { DAY_MS } from '../timing.ts';
import { MAX_COOKIE_TAGS } from '../transfer/constants.ts';
import type { ReusePolicy, Copy, KeyedRequest } from './reuse-policy.ts';

export interface KeepOptions {
  /** It came out of the browser's own cache, which does not say what cookies were sent or set back then. */
  readonly secondHand?: boolean;
  /** The body could not be copied, and is left out. */
  readonly isUncopied?: boolean;
  /** When the page had all of it, if that was before it was copied. */
  readonly endedAt?: number;
  /** Told the version before the store gets it, by a caller whose disk has this body already. */
  readonly onSealed?: (version: Id) => void;
}

const MAX_PUBLIC_ORIGINS = 1024;

function mergeTags(...lists: (readonly Id[] | undefined)[]): Id[] {
  return [...new Set(lists.flatMap((tags) => tags ?? []))].slice(0, MAX_COOKIE_TAGS);
}

/** Decides what goes into the store, and under whose signature. */
export class StoreWriter {
  /** Fires as soon as others can be offered it, which is before it has reached the disk. */
  readonly kept = new Emitter<[key: Id, isFlash: boolean]>();
  listedOrigins: readonly string[] = [];
  /** Those that the witness has reached, which it does not on a private network. */
  private readonly publicOrigins: Recent<string>;

  constructor(
    private readonly runtime: Runtime,
    private readonly membership: Membership,
    private readonly store: ObjectStore,
    private readonly policy: ReusePolicy,
  ) {
    this.publicOrigins = new Recent(runtime.clock, MAX_PUBLIC_ORIGINS);
  }

  notePublic(url: string): void {
    this.publicOrigins.set(originOf(url), true, DAY_MS);
  }

  /** Keeps a placeholder for a response that could have been shared, had it been copied. */
  private async keepPlace(keyed: KeyedRequest, response: OriginResponse): Promise<Reason | undefined> {
    const { request, keyring } = keyed;
    const terms = judgeKeeping(request, response, this.listedOrigins);
    if (typeof terms === 'string') return terms;
    const entries = await this.store.entries(keyring.key);
    if (entries.some((entry) => isPlaceholder(entry) || (!entry.withheld && entry.record.fetchedAt >= keyed.notBefore)))
      return 'uncopied';
    const { content, chunks } = await sealBody(this.runtime.cryptography, keyring, terms.selection, new Uint8Array());
    const { bornAt } = terms.lifetime;
    const lifetime = {
      ...terms.lifetime,
      freshUntil: bornAt,
      keepUntil: Math.min(terms.lifetime.keepUntil, response.respondedAt + DAY_MS),
    };
    const record = await this.sign(keyring, content, { ...terms, lifetime });
    const entry = { record, locator: this.locatorOf(request), fetchedHere: true, withheld: true, cookieTags: [] };
    await this.write(entry, chunks, false);
    return undefined;
  }

  /** Keeps what this member fetched from the origin, or says why not. */
  async keep(
    keyed: KeyedRequest,
    response: OriginResponse,
    body: Uint8Array,
    options: KeepOptions,
  ): Promise<Reason | undefined> {
    if (options.isUncopied) return this.keepPlace(keyed, response);
    const { request, keyring } = keyed;
    const terms = judgeKeeping(request, response, this.listedOrigins);
    if (typeof terms === 'string') return terms;
    if (body.length > MAX_OBJECT_BYTES) return 'too-large';
    if (!isWhole(response, body)) return 'incomplete';

    const { content, chunks } = await sealBody(this.runtime.cryptography, keyring, terms.selection, body);
    const record = await this.sign(keyring, content, terms);
    options.onSealed?.(record.version);
    const tags = terms.needsProof && !options.secondHand ? [await this.policy.cookieTagOf(keyed)] : [];
    const held = await this.held(record);
    const isFlash = flashFor(request, terms.head.headers, terms.lifetime.bornAt) !== undefined;
    const isProven = (entry: Entry): boolean =>
      !entry.withheld &&
      this.policy.provenanceOf(entry) !== 'member' &&
      !this.policy.mayBeCut(entry.record, terms.head) &&
      entry.record.fetchedAt >= keyed.notBefore;
    const proven = held && isProven(held) ? held.record : undefined;
    // Only a flash copy is worth renewing from second hand, since the browser has then been to the origin for it.
    const origin = originOf(request.url);
    const mayBeIntranet = response.isProxied && !this.publicOrigins.get(origin) && !this.listedOrigins.includes(origin);
    const unproven = terms.needsProof || options.secondHand === true || mayBeIntranet === true;
    const stands = proven && !isFlash && (unproven || this.outlasts(proven, record));
    const entry: Entry = {
      record: stands ? proven : record,
      locator: this.locatorOf(request),
      fetchedHere: true,
      withheld: unproven && !proven,
      cookieTags: mergeTags(tags, held?.cookieTags),
    };
    await this.write(entry, held ? undefined : chunks, isFlash);
    return undefined;
  }

  /** Keeps what came from other members. */
  async adopt({ request }: KeyedRequest, copy: Copy, chunks: readonly Uint8Array[]): Promise<void> {
    const { record } = copy;
    const held = await this.held(record);
    const entry: Entry = {
      record,
      locator: this.locatorOf(request),
      // The headers are now another's word, so having fetched the same bytes once is no reason to believe them.
      fetchedHere: (held?.fetchedHere ?? false) && this.policy.isWitnessed(record),
      withheld: (held?.withheld ?? false) && !this.policy.isWitnessed(record),
      cookieTags: held?.cookieTags ?? [],
    };
    await this.write(entry, held ? undefined : chunks, copy.flash);
  }

  /** Keeps what the witness on this very machine has signed. Without chunks, it renews a copy that is held. */
  async keepWitnessed(locator: Locator, record: ObjectRecord, chunks?: readonly Uint8Array[]): Promise<void> {
    const held = await this.held(record);
    const entry = { record, locator: this.locatorOf(locator), fetchedHere: false, withheld: false, cookieTags: [] };
    if (held ?? chunks) await this.write(entry, held ? undefined : chunks, false);
  }

  /** A keeper that is asked for the URL of a blind copy knows it from then on. */
  async named(entry: Entry, { request }: KeyedRequest): Promise<Entry> {
    if (!isBlind(entry)) return entry;
    const named = { ...entry, locator: this.locatorOf(request) };
    await this.store.update(named);
    return named;
  }

  /** Takes in a 304, and returns the headers with which to replay the stored body. */
  async renew(keyed: KeyedRequest, version: Id, notModified: OriginResponse): Promise<HeaderMap | undefined> {
    const { request, keyring } = keyed;
    const entry = await this.held({ key: keyring.key, version });
    const head = entry && (await openHead(keyring, entry.record));
    if (!entry || !head) return undefined;
    const updated = afterNotModified(head, notModified);
    const terms = updated ? judgeKeeping(request, updated, this.listedOrigins) : 'stale';
    if (typeof terms === 'string' || (await keyring.variant(terms.selection)) !== entry.record.variant) {
      await this.store.remove(entry);
      return undefined;
    }
    // A 304 confirms a validator and not the bytes, so signing a member's copy here would launder it.
    if (this.policy.provenanceOf(entry) !== 'member' && !terms.needsProof) {
      const record = await this.sign(keyring, entry.record, terms);
      if (!this.outlasts(entry.record, record)) await this.store.update({ ...entry, record });
    }
    if (terms.needsProof && !entry.withheld) {
      this.store.updateSoon({
        ...entry,
        cookieTags: mergeTags([await this.policy.cookieTagOf(keyed)], entry.cookieTags),
      });
    }
    return replayHeaders(terms.head, terms.lifetime, this.membership.clock.now());
  }

  /** Puts an authentic witness's record to the copies held here. Returns the entry if the witness bears one out. */
  async applyWitnessRecord(record: ObjectRecord): Promise<Entry | undefined> {
    const held = await this.held(record);
    if (this.isReplayed(record, held?.record)) return undefined;
    if (held && !isBlind(held)) this.notePublic(held.locator.url);
    if (held && (isBlind(held) || (await this.agrees(held, record)))) {
      const older = this.policy.isWitnessed(held.record) && held.record.fetchedAt > record.fetchedAt;
      const entry = { ...held, record: older ? held.record : record, withheld: false };
      this.store.updateSoon(entry);
      return entry;
    }
    // The origin serves others something else, so these copies are of no use to them.
    for (const entry of await this.store.entries(record.key)) {
      const refuted = entry.record.variant === record.variant && entry.record.fetchedAt <= record.fetchedAt;
      if (refuted && !this.policy.isWitnessed(entry.record)) await this.store.remove(entry);
    }
    return undefined;
  }

  async dropOlder(key: Id, at: number): Promise<void> {
    for (const entry of await this.store.entries(key)) if (entry.record.fetchedAt < at) await this.store.remove(entry);
  }

  held({ key, version }: Pick<ObjectRecord, 'key' | 'version'>): Promise<Entry | undefined> {
    return this.store.entry(key, version);
  }

  /** Without chunks, it updates the entry that has them. */
  private async write(entry: Entry, chunks: readonly Uint8Array[] | undefined, isFlash: boolean): Promise<void> {
    // The list may have grown while it was on its way.
    if (isDenied(entry.locator, this.membership.charter)) return;
    const stored = chunks ? this.store.putSoon(entry, chunks) : this.store.update(entry);
    this.kept.emit(entry.record.key, isFlash);
    await stored;
  }

  locatorOf({ site, url, range }: Locator): Locator {
    return { site, url: keyedUrl(url, this.membership.charter), ...(range && { range }) };
  }

  private sign(keyring: Keyring, content: Content, terms: Terms): Promise<ObjectRecord> {
    return vouchFor(this.runtime.cryptography, this.membership.signer, keyring, content, terms);
  }

  /** The witness's record is worth more to others than this member's, until only the latter is fresh. */
  private outlasts(held: ObjectRecord, own: ObjectRecord): boolean {
    const now = this.membership.clock.now();
    return this.policy.isWitnessed(held) && (held.freshUntil > now || own.freshUntil <= now);
  }

  /** An old record would cut a good copy's life short, and show a withheld one on a word that no longer holds. */
  private isReplayed({ keepUntil, freshUntil, fetchedAt }: ObjectRecord, held: ObjectRecord | undefined): boolean {
    const now = this.membership.clock.now();
    return (
      keepUntil <= now ||
      (held !== undefined && freshUntil <= now && held.freshUntil > now && fetchedAt < held.fetchedAt)
    );
  }

  private async agrees({ record, locator }: Entry, witnessed: ObjectRecord): Promise<boolean> {
    const keyring = await this.policy.keyringOf(locator);
    const [own, theirs] = await Promise.all([openHead(keyring, record), openHead(keyring, witnessed)]);
    return own !== undefined && theirs !== undefined && sameRules(own, theirs);
  }
}
