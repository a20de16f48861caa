import { conditionalHeaders, replayHeaders } from '../policy/reuse.ts';
import type { Clock } from '../ports.ts';
import { type Answer, type LookupOptions, miss } from './answer.ts';
import type { Copy } from './appraiser.ts';
import { DEFAULT_PATIENCE_MS } from './constants.ts';
import type { Search } from './search.ts';

/** The way of a request that policy lets through: memory and disk, peers, the witness, and else the origin. */
export async function findAnswer(search: Search, clock: Clock, options: LookupOptions): Promise<Answer> {
  const serve = async (copy: Copy | undefined): Promise<Answer | undefined> => {
    const read = copy && (await search.read(copy));
    if (!read) return undefined;
    const { head, record } = copy;
    const headers = replayHeaders(head, record, clock.now());
    const response = { status: head.status, statusText: head.statusText, headers, body: read.body };
    if (copy.fresh) return { kind: 'hit', source: read.source, response };
    const conditions = conditionalHeaders(head);
    return { kind: 'unconfirmed', source: read.source, response, conditions, version: record.version };
  };

  await search.lookHere();
  if (options.hasOwnCache && search.wasFetchedHere) return miss('browser-cache');
  const stored = await serve(search.ready);
  if (stored) return stored;

  await search.askPeers(options.patienceMs ?? DEFAULT_PATIENCE_MS);
  if (!search.ready && search.needsWitness) await search.askWitness();
  return (await serve(search.ready ?? search.stale)) ?? miss(search.reason);
}
