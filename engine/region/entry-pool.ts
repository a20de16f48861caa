const PAGE_BITS = 16;
const PAGE_ENTRIES = 1 << PAGE_BITS;
const FIELDS = 4;

/** The first 64 bits of the key, the holder's tenure, and the next entry of the chain. */
export const [HIGH, LOW, TENURE, NEXT] = [0, 1, 2, 3];
/** No entry has this number, and no holder this tenure. */
export const NONE = 0;

/** Numbered entries of 16 bytes, in pages, so that growing copies nothing and the collector has nothing to trace. */
export class EntryPool {
  used = 0;
  /** One past the highest number ever given out. */
  end = NONE + 1;
  private readonly pages: Uint32Array[] = [];
  private firstFree = NONE;

  get(entry: number, field: number): number {
    return this.pages[entry >>> PAGE_BITS]?.[(entry % PAGE_ENTRIES) * FIELDS + field] ?? NONE;
  }

  set(entry: number, field: number, value: number): void {
    const page = (this.pages[entry >>> PAGE_BITS] ??= new Uint32Array(PAGE_ENTRIES * FIELDS));
    page[(entry % PAGE_ENTRIES) * FIELDS + field] = value;
  }

  take(): number {
    this.used++;
    const entry = this.firstFree;
    if (entry === NONE) return this.end++;
    this.firstFree = this.get(entry, NEXT);
    return entry;
  }

  free(entry: number): void {
    this.used--;
    this.set(entry, TENURE, NONE);
    this.set(entry, NEXT, this.firstFree);
    this.firstFree = entry;
  }
}
