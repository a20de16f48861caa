/** Replays an access trace through one store under tight quotas: `npm run bench:eviction -- [TRACE]`. */
import { MAX_OBJECT_BYTES } from '../../engine/objects/constants.ts';
import type { Entry } from '../../engine/store/entry.ts';
import { type EvictionPolicy, lfu, lru, sizeAware } from '../../engine/store/eviction.ts';
import { ObjectStore } from '../../engine/store/object-store.ts';
import { InputError } from '../../platform/input-error.ts';
import { sampleChunks, sampleEntry } from '../../testing/store-samples.ts';
import { readTrace, type Trace, zipfTrace } from '../sim/trace.ts';

const POLICIES = { lru, lfu, sizeAware };
/** Of the bytes of all distinct objects. */
const QUOTA_SHARES = [0.01, 0.02, 0.05, 0.1, 0.2];

interface Access {
  readonly atMs: number;
  readonly entry: Entry;
}

/** A URL that is logged with another size counts as another object. Nothing expires. */
function accessesOf({ requests }: Trace): Access[] {
  const entries = new Map<string, Entry>();
  return requests
    .filter(({ bytes }) => bytes <= MAX_OBJECT_BYTES)
    .map(({ atMs, url, bytes }) => {
      const name = `${bytes} ${url}`;
      const entry = entries.get(name) ?? sampleEntry({ version: entries.size, size: bytes });
      entries.set(name, entry);
      return { atMs, entry };
    });
}

function bytesOf(entries: readonly Entry[]): number {
  return entries.reduce((bytes, { record }) => bytes + record.size, 0);
}

/** Both tiers rank alike, so the one that needs no disk stands for both. */
async function hitsOf(accesses: readonly Access[], eviction: EvictionPolicy, quotaBytes: number): Promise<Entry[]> {
  let now = 0;
  const store = new ObjectStore({
    clock: { now: () => now, after: () => () => undefined },
    memoryLimitBytes: quotaBytes,
    diskLimitBytes: 0,
    eviction,
    onKey: () => undefined,
    onFault: console.error,
  });
  const hits: Entry[] = [];
  for (const { atMs, entry } of accesses) {
    // Logs count whole seconds. Requests within one still have an order.
    now = Math.max(now + 1, atMs);
    if (await store.chunks(entry)) hits.push(entry);
    else await store.put(entry, sampleChunks(entry));
  }
  return hits;
}

async function compare(trace: Trace): Promise<void> {
  const accesses = accessesOf(trace);
  const asked = accesses.map(({ entry }) => entry);
  const distinct = [...new Set(asked)];
  const megabytes = (bytes: number): string => `${(bytes / 1e6).toFixed(1)} MB`;
  const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;
  const printRow = (cells: string[]): void => console.log(cells.map((cell) => cell.padStart(17)).join(''));

  console.log(`${trace.label}: ${asked.length} requests, ${distinct.length} objects, ${megabytes(bytesOf(distinct))}`);
  console.log('Byte hit ratio / object hit ratio');
  printRow(['quota', ...Object.keys(POLICIES)]);
  for (const share of [...QUOTA_SHARES, Infinity]) {
    const quotaBytes = share * bytesOf(distinct);
    const cells = [share === Infinity ? 'none' : `${megabytes(quotaBytes)} (${100 * share}%)`];
    for (const eviction of Object.values(POLICIES)) {
      const hits = await hitsOf(accesses, eviction, quotaBytes);
      cells.push(`${percent(bytesOf(hits) / bytesOf(asked))} / ${percent(hits.length / asked.length)}`);
    }
    printRow(cells);
  }
}

try {
  const [path] = process.argv.slice(2);
  await compare(path === undefined ? zipfTrace() : readTrace(path));
} catch (error) {
  if (!(error instanceof InputError)) throw error;
  console.error(error.message);
  process.exitCode = 1;
}
