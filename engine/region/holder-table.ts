import type { Id } from '../id.ts';
import type { Random } from '../ports.ts';
import { MAX_ENTRIES, MAX_ENTRIES_PER_KEY, MAX_ENTRIES_PER_MEMBER, SWEEP_SLICE } from './constants.ts';
import { EntryPool, HIGH, LOW, NEXT, NONE, TENURE } from './entry-pool.ts';

const ENTRIES_PER_CHAIN_WHEN_FULL = 4;

/** A holder from its first entry until it is dropped. Entries bear the number, so dropping it voids them all at once. */
interface Tenure {
  readonly number: number;
  readonly holder: Id;
  entries: number;
}

const highOf = (key: Id): number => parseInt(key.slice(0, 8), 16);
const lowOf = (key: Id): number => parseInt(key.slice(8, 16), 16);

/** Key → holders, newest first: a chained hash table that is never resized, so that no operation takes long. */
export class HolderTable {
  private readonly pool = new EntryPool();
  private readonly chains: Uint32Array;
  private readonly shift: number;
  /** Secret multipliers, so that nobody can choose keys that share a chain. */
  private readonly salts: readonly [number, number];
  private readonly byHolder = new Map<Id, Tenure>();
  private readonly byNumber = new Map<number, Tenure>();
  private tenuresBegun = NONE;
  private voidEntries = 0;
  private sweptTo = NONE;

  constructor(
    random: Random,
    private readonly capacity = MAX_ENTRIES,
  ) {
    const bits = Math.max(1, Math.ceil(Math.log2(capacity / ENTRIES_PER_CHAIN_WHEN_FULL)));
    this.chains = new Uint32Array(2 ** bits);
    this.shift = 32 - bits;
    const salt = (): number => (random.fraction() * 2 ** 32) | 1;
    this.salts = [salt(), salt()];
  }

  get size(): number {
    return this.pool.used - this.voidEntries;
  }

  holdersOf(key: Id, count: number): Id[] {
    const { pool } = this;
    const [high, low] = [highOf(key), lowOf(key)];
    const holders: Id[] = [];
    let entry = this.chains[this.chainOf(high, low)] ?? NONE;
    for (; entry !== NONE && holders.length < count; entry = pool.get(entry, NEXT)) {
      const tenure = this.isFor(entry, high, low) && this.byNumber.get(pool.get(entry, TENURE));
      if (tenure) holders.push(tenure.holder);
    }
    return holders;
  }

  /** Does nothing when the table or the holder's share of it is full. */
  add(key: Id, holder: Id): void {
    const { pool } = this;
    const [high, low] = [highOf(key), lowOf(key)];
    const chain = this.chainOf(high, low);
    const tenure = this.byHolder.get(holder) ?? this.begin(holder);
    let others = 0;
    this.prune(chain, (entry) => {
      if (!this.isFor(entry, high, low)) return false;
      const number = pool.get(entry, TENURE);
      return number === tenure.number || !this.byNumber.has(number) || ++others >= MAX_ENTRIES_PER_KEY;
    });
    if (pool.used >= this.capacity || tenure.entries >= MAX_ENTRIES_PER_MEMBER) return;
    const entry = pool.take();
    pool.set(entry, HIGH, high);
    pool.set(entry, LOW, low);
    pool.set(entry, TENURE, tenure.number);
    pool.set(entry, NEXT, this.chains[chain] ?? NONE);
    this.chains[chain] = entry;
    tenure.entries++;
  }

  remove(key: Id, holder: Id): void {
    const [high, low] = [highOf(key), lowOf(key)];
    const number = this.byHolder.get(holder)?.number;
    this.prune(
      this.chainOf(high, low),
      (entry) => this.pool.get(entry, TENURE) === number && this.isFor(entry, high, low),
    );
  }

  /** Takes effect at once. `sweep` frees the room. */
  drop(holder: Id): void {
    const tenure = this.byHolder.get(holder);
    if (!tenure) return;
    this.byHolder.delete(holder);
    this.byNumber.delete(tenure.number);
    this.voidEntries += tenure.entries;
  }

  /** Frees void entries in the next slice, and returns whether any are left. */
  sweep(): boolean {
    const { pool } = this;
    for (let step = 0; step < SWEEP_SLICE && this.voidEntries > 0; step++) {
      const swept = (this.sweptTo = (this.sweptTo + 1) % pool.end);
      const number = pool.get(swept, TENURE);
      if (number === NONE || this.byNumber.has(number)) continue;
      this.prune(this.chainOf(pool.get(swept, HIGH), pool.get(swept, LOW)), (entry) => entry === swept);
      // Unlinking goes all over memory, which costs as much as looking at many entries in a row.
      step += 16;
    }
    return this.voidEntries > 0;
  }

  private begin(holder: Id): Tenure {
    const tenure = { number: ++this.tenuresBegun, holder, entries: 0 };
    this.byHolder.set(holder, tenure);
    this.byNumber.set(tenure.number, tenure);
    return tenure;
  }

  private chainOf(high: number, low: number): number {
    return (Math.imul(high, this.salts[0]) + Math.imul(low, this.salts[1])) >>> this.shift;
  }

  private isFor(entry: number, high: number, low: number): boolean {
    return this.pool.get(entry, HIGH) === high && this.pool.get(entry, LOW) === low;
  }

  private prune(chain: number, goes: (entry: number) => boolean): void {
    const { pool } = this;
    let kept = NONE;
    for (let entry = this.chains[chain] ?? NONE, next; entry !== NONE; entry = next) {
      next = pool.get(entry, NEXT);
      if (!goes(entry)) {
        kept = entry;
        continue;
      }
      if (kept === NONE) this.chains[chain] = next;
      else pool.set(kept, NEXT, next);
      const tenure = this.byNumber.get(pool.get(entry, TENURE));
      if (tenure) tenure.entries--;
      else this.voidEntries--;
      pool.free(entry);
    }
  }
}
