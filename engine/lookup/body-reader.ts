import { hasDigest } from '../http/digests.ts';
import type { Id } from '../id.ts';
import type { ObjectRecord } from '../objects/record.ts';
import { openBody } from '../objects/sealing.ts';
import type { Link } from '../overlay/link.ts';
import { Recent } from '../recent.ts';
import { Downloader } from '../transfer/downloader.ts';
import type { Arrival, Source } from './answer.ts';
import type { Candidate } from './candidates.ts';
import type { Fetched, Search, SearchContext } from './search.ts';

const MAX_PREFETCHED = 4096;
const PREFETCHED_MS = 60_000;

interface Body {
  readonly source: Source;
  readonly column: Arrival['column'];
  readonly body: Uint8Array;
  /** How much of it crossed the uplink for this very request, by the witness's fetch or from a host beyond it. */
  readonly originBytes?: number;
}

function offerersOf({ candidates }: Search, version: Id): Link[] {
  return candidates.all.flatMap(({ record, holder }) => (record.version === version ? (holder ?? []) : []));
}

function isStored({ entries }: Search, version: Id): boolean {
  return entries.some(({ record }) => record.version === version);
}

/** Gets a copy's body: from the store if it is there, and otherwise from its holders, after which it is kept. */
export class BodyReader {
  /** Fetched from peers ahead of the page's request, and so not yet counted as that. */
  private readonly prefetched: Recent<Id, Arrival['column']>;
  private readonly downloader: Downloader;

  constructor(private readonly context: SearchContext) {
    this.downloader = new Downloader(context.runtime);
    this.prefetched = new Recent(context.runtime.clock, MAX_PREFETCHED);
  }

  async read(search: Search, copy: Candidate): Promise<Body | undefined> {
    if (search.isAborted) return undefined;
    const { record } = copy;
    const { keyring, request } = search.keyed;
    const stored = await this.readHere(search, record);
    const fetched = stored ? undefined : await this.fetch(search, copy);
    const body = stored?.body ?? (fetched && (await openBody(keyring, record, fetched.chunks)));
    if (!body || (request.digest && !hasDigest(body, request.digest))) {
      search.candidates.all = search.candidates.all.filter((other) => other.record.version !== record.version);
      search.reason = 'holders-failed';
      search.flight?.receive(undefined);
      return undefined;
    }
    const prefetched = this.prefetched.get(record.version);
    this.prefetched.delete(record.version);
    if (stored && !search.entries.some((entry) => entry.record === record))
      await this.adopt(search, copy, stored.chunks);
    if (!fetched) return { source: prefetched ? 'peers' : 'here', column: prefetched ?? 'here', body };

    const column = await this.take(search, copy, fetched);
    const crossedUplink =
      fetched.senders.includes(undefined) ||
      offerersOf(search, record.version).some((link) => this.context.keepers.isRemote(link));
    return { source: 'peers', column, body, ...(crossedUplink && { originBytes: body.length }) };
  }

  /** The chunks are checked against their hashes, and opened only when they are used. */
  async prefetch(search: Search, maxBytes: number): Promise<Source | undefined> {
    const copy = await search.find((candidates) => candidates.ready ?? candidates.newest());
    if (!copy?.holder) return copy && 'here';
    const { version, size } = copy.record;
    if (size > maxBytes || search.isAborted) return undefined;
    if (isStored(search, version)) return (await this.read(search, copy))?.source;
    const fetched = await this.fetch(search, copy);
    if (fetched) this.prefetched.set(version, await this.take(search, copy, fetched), PREFETCHED_MS);
    return fetched && 'peers';
  }

  /**
   * Begins to get a copy that still lacks the witness's word, for as long as `isNeeded` holds. Nothing of it is served,
   * stored or passed on unless `read` is then called for that version.
   */
  fetchAhead(search: Search, copy: Candidate, isNeeded: () => boolean): void {
    const { version } = copy.record;
    if (!copy.holder || copy.flash || search.fetched.has(version) || isStored(search, version)) return;
    this.download(search, copy, isNeeded).then(
      (fetched) => fetched && search.fetched.set(version, fetched),
      this.context.runtime.onFault,
    );
  }

  /** Stores it, and says by who sent most of it where it is counted. */
  private async take(search: Search, copy: Candidate, { chunks, senders }: Fetched): Promise<Arrival['column']> {
    const { keepers } = this.context;
    await this.adopt(search, copy, chunks);
    const holders = offerersOf(search, copy.record.version);
    // Further down a tree, the parent has told them.
    if (holders.length > 0 && !copy.flash && search.depth <= 1) keepers.tellWanted(copy.record, holders);
    if (2 * senders.filter((link) => !link || keepers.isHost(link)).length <= senders.length) return 'peers';
    return keepers.isHostRemote ? 'origin' : 'host';
  }

  private adopt({ keyed }: Search, copy: Candidate, chunks: readonly Uint8Array[]): Promise<void> {
    return this.context.writer.adopt(keyed, copy, chunks).catch(this.context.runtime.onFault);
  }

  private async readHere(
    search: Search,
    record: ObjectRecord,
  ): Promise<{ chunks: Uint8Array[]; body: Uint8Array } | undefined> {
    const { store, writer } = this.context;
    const known = search.entries.find((held) => held.record.version === record.version);
    const entry = known ?? (this.prefetched.get(record.version) ? await writer.held(record) : undefined);
    const chunks = entry && (await store.chunks(entry));
    if (!chunks) return undefined;
    const body = await openBody(search.keyed.keyring, record, chunks);
    if (!body) await store.remove(entry);
    return body && { chunks, body };
  }

  private async fetch(search: Search, copy: Candidate): Promise<Fetched | undefined> {
    const { flight } = search;
    const { version } = copy.record;
    if (search.fetched.has(version)) return search.fetched.get(version);
    flight?.receive(copy);
    const isNeeded = (): boolean => !search.isAborted || flight?.isFollowed === true;
    return this.download(search, copy, isNeeded, (index, chunk) => flight?.addChunk(version, index, chunk));
  }

  private async download(
    search: Search,
    { record, head, flash }: Candidate,
    isNeeded: () => boolean,
    onChunk?: (index: number, chunk: Uint8Array) => void,
  ): Promise<Fetched | undefined> {
    const areParents = search.flight !== undefined;
    const holders = {
      offered: offerersOf(search, record.version),
      // A flash copy changes too often for a digest to say who has this one.
      others: flash || areParents ? [] : this.context.discovery.neighboursHolding(record.key),
      areParents,
      inflate: this.context.deflater?.inflaterFor(search.keyed.keyring, record, head),
    };
    const senders: Link[] = [];
    const note = (index: number, chunk: Uint8Array, sender: Link): void => {
      senders.push(sender);
      onChunk?.(index, chunk);
    };
    const chunks = await this.downloader.fetch(record, holders, note, isNeeded);
    return chunks && { chunks, senders };
  }
}
