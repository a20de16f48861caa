import pLimit, { type LimitFunction } from 'p-limit';
import { ProtocolError } from '../codec.ts';
import { Emitter } from '../emitter.ts';
import type { Id } from '../id.ts';
import { SEAL_OVERHEAD_BYTES } from '../objects/constants.ts';
import { chunkBytesOf, chunkCount, isChunkOf, type ObjectRecord } from '../objects/record.ts';
import { LATE_PENALTY } from '../overlay/constants.ts';
import type { Link } from '../overlay/link.ts';
import type { Runtime } from '../ports.ts';
import { within } from '../timing.ts';
import { CHUNK_DEADLINE_MS, CHUNK_WINDOW, MAX_HOLDERS_PER_TRANSFER, OVERTAKE_AFTER_MS } from './constants.ts';
import type { Inflate } from './deflater.ts';
import { CHUNK } from './messages.ts';

export interface Holders {
  /** They offered this very version. */
  readonly offered: readonly Link[];
  /** They may have it, and may help unless they are busy. */
  readonly others: readonly Link[];
  /** They may still be receiving it themselves. */
  readonly areParents: boolean;
  /** Present if they are to be asked for deflated chunks. */
  readonly inflate?: Inflate;
}

type OnChunk = (index: number, chunk: Uint8Array, sender: Link) => void;

/** One object's chunks on their way in from several holders. Each holder takes the next as soon as it has room. */
class Transfer {
  /** One for each request that shares the transfer. It stops when none of them holds. */
  private readonly needs: (() => boolean)[] = [];
  private readonly arrived = new Emitter<Parameters<OnChunk>>();
  private readonly arrivals: Parameters<OnChunk>[] = [];
  private result: Promise<Uint8Array[] | undefined> | undefined;
  private readonly chunks: (Uint8Array | undefined)[];
  private readonly unasked: number[];
  private readonly askedOf = new Map<number, Set<Link>>();
  private readonly spares: Link[];
  /** Those whose deflated chunks were of no use. */
  private readonly askedPlainly = new Set<Link>();
  private readonly idlers: ((isWoken: true) => void)[] = [];
  private readonly slotCount: number;
  private missing: number;
  private isOver = false;
  private resolveFinished: () => void = () => undefined;
  private readonly finished = new Promise<void>((resolve) => (this.resolveFinished = resolve));

  constructor(
    private readonly runtime: Runtime,
    private readonly record: ObjectRecord,
    private readonly holders: Holders,
    private readonly windowOf: (link: Link) => LimitFunction,
  ) {
    this.arrived.on((...arrival) => this.arrivals.push(arrival));
    this.missing = chunkCount(record);
    this.chunks = Array.from({ length: this.missing }, () => undefined);
    this.unasked = [...this.chunks.keys()];
    const all = [...new Set([...holders.offered, ...holders.others])];
    const direct = all.filter((link) => !link.relayed);
    // Relayed holders are drawn on only in place of a direct one that has failed.
    this.spares = [...direct, ...all.filter((link) => link.relayed)];
    this.slotCount = Math.min(MAX_HOLDERS_PER_TRANSFER, direct.length || 1);
  }

  /** Whoever joins late hears first of the chunks that have come. */
  join(onChunk: OnChunk, isNeeded: () => boolean): Promise<Uint8Array[] | undefined> {
    for (const arrival of this.arrivals) onChunk(...arrival);
    this.arrived.on(onChunk);
    this.needs.push(isNeeded);
    return (this.result ??= this.run());
  }

  private async run(): Promise<Uint8Array[] | undefined> {
    const slots = Array.from({ length: this.slotCount }, () => this.fillSlot());
    if (this.missing > 0) await Promise.race([this.finished, Promise.all(slots)]);
    return this.chunks.every((chunk) => chunk !== undefined) ? this.chunks : undefined;
  }

  /** Draws on one holder until it fails, then on the next. */
  private async fillSlot(): Promise<void> {
    const share = Math.ceil(this.chunks.length / this.slotCount);
    for (let link; !this.isOver && (link = this.spares.shift());) {
      const holder = { link, failed: false };
      await Promise.all(Array.from({ length: Math.min(CHUNK_WINDOW, share) }, () => this.draw(holder)));
    }
  }

  private async draw(holder: { readonly link: Link; failed: boolean }): Promise<void> {
    const { link } = holder;
    let mayOvertake = false;
    while (!this.isOver && !holder.failed) {
      const asked = await this.windowOf(link)(async () => {
        if (!this.needs.some((isNeeded) => isNeeded())) this.finish();
        const index =
          holder.failed || this.isOver
            ? undefined
            : (this.unasked.shift() ?? (mayOvertake ? this.laggard(link) : undefined));
        if (index !== undefined && !(await this.fetch(link, index))) holder.failed = true;
        return index !== undefined;
      });
      if (asked || holder.failed) continue;
      // It has nothing to do until a chunk is given back, or one is late.
      const woken = this.unasked.length > 0 || this.isOver || new Promise<true>((wake) => this.idlers.push(wake));
      if (!(await within(this.runtime.clock, OVERTAKE_AFTER_MS, Promise.resolve(woken)))) mayOvertake = true;
    }
  }

  private finish(): void {
    this.isOver = true;
    this.resolveFinished();
    this.wakeIdlers();
  }

  private wakeIdlers(): void {
    for (const wake of this.idlers.splice(0)) wake(true);
  }

  /** A chunk that just one other holder is working on. */
  private laggard(link: Link): number | undefined {
    for (const [index, holders] of this.askedOf) if (holders.size === 1 && !holders.has(link)) return index;
    return undefined;
  }

  /** The chunk, checked against its hash. */
  private async ask(link: Link, index: number): Promise<Uint8Array | undefined> {
    const { key, version } = this.record;
    const { offered, areParents } = this.holders;
    const inflate = this.askedPlainly.has(link) ? undefined : this.holders.inflate;
    const asking = link
      .ask(CHUNK, { key, version, index, offered: offered.includes(link), takesDeflated: inflate && true })
      .then((reply) => ({ reply }));
    const answered = await (areParents ? asking : within(this.runtime.clock, CHUNK_DEADLINE_MS, asking));
    if (!answered) link.penalize(LATE_PENALTY);
    const payload = answered?.reply?.payload;
    if (!payload) return undefined;
    if (inflate && payload.length < chunkBytesOf(this.record, index) + SEAL_OVERHEAD_BYTES) {
      const chunk = await inflate(index, payload);
      // Inflaters differ in what they take, so an honest member may have passed on what a liar made for this one.
      if (!chunk) this.askedPlainly.add(link);
      return chunk ?? this.ask(link, index);
    }
    if (await isChunkOf(this.runtime.cryptography, this.record, index, payload)) return payload;
    link.fail(new ProtocolError('chunk: does not match its hash'));
    return undefined;
  }

  private async fetch(link: Link, index: number): Promise<boolean> {
    const holders = this.askedOf.get(index) ?? new Set();
    this.askedOf.set(index, holders.add(link));
    const chunk = await this.ask(link, index);
    const good = chunk !== undefined;

    holders.delete(link);
    if (this.chunks[index]) return good;
    if (good || holders.size === 0) this.askedOf.delete(index);
    if (good) this.chunks[index] = chunk;
    else if (holders.size === 0) {
      this.unasked.unshift(index);
      this.wakeIdlers();
    }
    if (good) this.arrived.emit(index, chunk, link);
    if (good && --this.missing === 0) this.finish();
    return good;
  }
}

/** Fetches sealed chunks and checks each against the record's hash as it arrives. */
export class Downloader {
  private readonly transfers = new Map<Id, Transfer>();
  private readonly windows = new WeakMap<Link, LimitFunction>();

  constructor(private readonly runtime: Runtime) {}

  /** Undefined once every holder has failed, or no request needs it any more. Those for one version share a transfer. */
  fetch(
    record: ObjectRecord,
    holders: Holders,
    onChunk: OnChunk,
    isNeeded: () => boolean,
  ): Promise<Uint8Array[] | undefined> {
    const { version } = record;
    const transfer =
      this.transfers.get(version) ?? new Transfer(this.runtime, record, holders, (link) => this.windowOf(link));
    this.transfers.set(version, transfer);
    return transfer.join(onChunk, isNeeded).finally(() => this.transfers.delete(version));
  }

  private windowOf(link: Link): LimitFunction {
    const window = this.windows.get(link) ?? pLimit(CHUNK_WINDOW);
    this.windows.set(link, window);
    return window;
  }
}
