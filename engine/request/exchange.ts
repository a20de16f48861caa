import { SECOND_MS } from '../http/constants.ts';
import { Directives } from '../http/directives.ts';
import { parseSeconds } from '../http/fields.ts';
import { freshnessMs } from '../http/freshness.ts';
import type { CacheRequest, HeaderMap } from '../http/message.ts';
import { hasValidator } from '../http/validation.ts';
import { sumOfCounts } from '../ledger/bytes.ts';
import type { Repeats } from '../ledger/repeats.ts';
import type { Hit, LookupOptions } from '../lookup/answer.ts';
import type { Cache } from '../lookup/cache.ts';
import type { Claim } from '../lookup/claim.ts';
import type { Clock } from '../ports.ts';
import type { Slicer } from '../ranges/slicer.ts';
import type { Reason } from '../reasons.ts';
import type { Observer, Result } from './observer.ts';
import type { Transport } from './transport.ts';

export interface HandleContext {
  readonly clock: Clock;
  readonly cache: Pick<Cache, 'lookup' | 'keep' | 'rescue'> & Partial<Pick<Cache, 'noteServing'>>;
  readonly slicer: Pick<Slicer, 'lookup'>;
  readonly listedOrigins: readonly string[];
  readonly repeats?: Repeats;
  /** Resolves at a good moment for taking a copy, or after `maxMs`. */
  readonly untilLull?: (maxMs: number) => Promise<void>;
  readonly observers: readonly Observer[];
  readonly onFault: (error: unknown) => void;
}

export interface Exchange extends HandleContext {
  readonly request: CacheRequest;
  readonly transport: Transport;
  readonly options: LookupOptions;
}

/** From the look-up on. */
export interface Claimed extends Exchange {
  readonly claim: Claim;
}

export function unserved(request: CacheRequest, outcome: Reason, wireBytes: number): Result {
  return { request, outcome, wireBytes, counts: { [outcome === 'browser-cache' ? 'cached' : 'origin']: wireBytes } };
}

/** Those who wait for this member go first, since the response may be long in ending. */
export async function pass(
  { request, transport, claim }: Exchange & Partial<Claimed>,
  missed: Reason,
): Promise<Result> {
  claim?.abandon('unshareable');
  const passed = await transport.pass();
  return unserved(request, passed.reason ?? missed, (await passed.measure?.()) ?? passed.wireBytes);
}

/** Whether a browser that has had this response would now do without its body, at once or after a 304. */
function isCachedByBrowsers(headers: HeaderMap, now: number): boolean {
  const ageMs = (parseSeconds(headers.age) ?? 0) * SECOND_MS;
  return (
    !new Directives(headers).has('no-store') && (hasValidator(headers) || freshnessMs(headers, now - ageMs) > ageMs)
  );
}

export function served(
  { request, transport, clock }: Exchange,
  { source, response, arrival, counts }: Omit<Hit, 'kind'>,
): Result {
  const { headers, body } = response;
  const { column = source, wireBytes = body.length } = arrival ?? {};
  const cut =
    counts && transport.forgetsRanges ? sumOfCounts([{ ...counts, cached: 0 }, { here: counts.cached }]) : counts;
  const isNoSaving = column === 'here' && isCachedByBrowsers(headers, clock.now());
  return {
    request,
    outcome: source,
    wireBytes,
    counts: cut ?? { [isNoSaving ? 'cached' : column]: wireBytes },
    shared: { headers, bytes: body.length },
  };
}

/** A probe asks for no coding. Where the whole body came in answer, what coding would have spared is Potluck's cost. */
export function withCostOfProbe(result: Result, { response, arrival }: Pick<Hit, 'response' | 'arrival'>): Result {
  const { origin } = result.counts;
  if (!arrival || origin !== response.body.length || origin <= arrival.wireBytes) return result;
  return { ...result, counts: { origin: arrival.wireBytes, overhead: origin - arrival.wireBytes } };
}
