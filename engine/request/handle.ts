/** The life of a request, for every delivery: policy, look-up, origin, revalidation, keeping, rescue and the result. */
import { isEncoded } from '../http/confirmation.ts';
import { refuseRequest } from '../http/request.ts';
import type { CacheRequest } from '../http/message.ts';
import { sumOfCounts } from '../ledger/bytes.ts';
import { type Hit, type LookupOptions, miss, type Unconfirmed } from '../lookup/answer.ts';
import { type Lookup, unclaimed } from '../lookup/claim.ts';
import type { Reason } from '../reasons.ts';
import { byDigest } from './by-digest.ts';
import {
  type Claimed,
  type Exchange,
  type HandleContext,
  pass,
  served,
  unserved,
  withCostOfProbe,
} from './exchange.ts';
import { keep } from './keep.ts';
import type { Result } from './observer.ts';
import type { Transport, Upstream } from './transport.ts';

/**
 * Sees one request through, and tells the observers how it ended. Whatever goes wrong, the request goes on and nobody
 * is left waiting. An abort of `options.signal` ends the look-up, and passes its claim to the next claimant.
 */
export async function handle(
  request: CacheRequest,
  transport: Transport,
  context: HandleContext,
  options: LookupOptions = {},
): Promise<Result> {
  const exchange = { ...context, request, transport, options };
  const ended = await respond(exchange).catch((error: unknown) => {
    context.onFault(error);
    return pass(exchange, 'fault');
  });
  const result = context.repeats?.review(ended) ?? ended;
  for (const observer of context.observers) {
    try {
      observer.ended(result);
    } catch (error) {
      context.onFault(error);
    }
  }
  return result;
}

async function respond(exchange: Exchange): Promise<Result> {
  const { request, listedOrigins } = exchange;
  // The slicer judges a range and its conditions, and keeps what it fetches.
  const isRange = request.headers.range !== undefined;
  const refusal = isRange ? undefined : refuseRequest(request, listedOrigins);
  if (refusal) return pass(exchange, refusal);

  const lookup = await lookUp(exchange, isRange);
  const result = await answerWith(exchange, lookup, isRange);
  const { answer } = lookup;
  const wasted = (answer.kind === 'miss' ? answer.wastedBytes : undefined) ?? exchange.transport.wastedBytes;
  return { ...result, counts: sumOfCounts([result.counts, { witness: answer.witnessBytes, overhead: wasted }]) };
}

async function answerWith(exchange: Exchange, { answer, claim }: Lookup, isRange: boolean): Promise<Result> {
  const { request, transport, cache, clock, options } = exchange;
  const claimed = { ...exchange, claim, request: { ...request, optIns: answer.optIns } };
  if (answer.kind === 'miss' && answer.reason === 'denied') return pass(claimed, 'denied');
  if (answer.kind === 'miss' && answer.reason === 'no-digest') {
    return byDigest(exchange, await transport.probe?.());
  }
  const drop = (): void => claim.abandon('dropped');
  options.signal?.addEventListener('abort', drop);
  try {
    if (options.signal?.aborted) {
      drop();
      return await pass(exchange, 'incomplete');
    }
    const missed = answer.kind === 'miss' ? answer.reason : await transport.refuses(answer.response);
    const copy = answer.kind === 'miss' || missed ? undefined : answer;
    if (copy?.kind === 'hit' && transport.serve) {
      const startedAt = clock.now();
      await transport.serve(copy.response);
      if (copy.isTimed) cache.noteServing?.(request.url, copy.response.body.length, clock.now() - startedAt);
      return served(exchange, copy);
    }
    if (!transport.forward || (isRange && !copy)) return await pass(claimed, missed ?? 'stale');
    const reason = missed ?? (copy?.kind === 'unconfirmed' && copy.isPersonal ? 'unconfirmed' : 'stale');
    const result = await fromOrigin(claimed, await transport.forward(copy), copy, reason);
    return copy ? withCostOfProbe(result, copy) : result;
  } finally {
    options.signal?.removeEventListener('abort', drop);
    claim.abandon('unshareable');
  }
}

async function lookUp(exchange: Exchange, isRange: boolean): Promise<Lookup> {
  const { request, transport, cache, slicer, options } = exchange;
  const refusal = await transport.refuses();
  if (refusal) return unclaimed(cache, request, miss(refusal));
  if (isRange) return unclaimed(cache, request, await slicer.lookup(request, options));
  // Scripts, styles and pictures on a signed-in path are no hand-outs, and are shared as any others are.
  const canProbe = transport.probe !== undefined && ['document', 'data', 'other'].includes(request.destination);
  return cache.lookup(request, { ...options, canProbe });
}

async function fromOrigin(
  exchange: Claimed,
  upstream: Upstream,
  copy: Hit | Unconfirmed | undefined,
  missed: Reason,
): Promise<Result> {
  const confirmed = copy && (await revalidate(exchange, upstream, copy));
  if (confirmed) return confirmed;
  if (upstream.retry) return fromOrigin(exchange, await upstream.retry(), undefined, missed);
  if (upstream.rescue) return rescue(exchange, upstream);
  return upstream.response ? keep(exchange, upstream, upstream.response, missed) : pass(exchange, 'incomplete');
}

/** RFC 9111 §4.3.3. The page did not ask for a 304, so it gets the body even if the store fails. */
async function revalidate(
  exchange: Claimed,
  { response, notModified, replace }: Upstream,
  copy: Hit | Unconfirmed,
): Promise<Result | undefined> {
  if (!notModified) return undefined;
  const { request, claim, transport } = exchange;
  const freshening = copy.kind === 'unconfirmed' ? claim.confirm(notModified) : undefined;
  // Where the page gets the origin's own head, it need not wait for the store.
  const headers = (transport.serve && (await freshening)) || copy.response.headers;
  if (!(await replace?.({ ...copy.response, headers }))) return undefined;
  const result = served(exchange, copy);
  // An origin that answers a probe with the whole body has been spared nothing.
  if (response?.status !== 200) return result;
  const wireBytes = isEncoded(response.headers) ? result.wireBytes : copy.response.body.length;
  return { ...result, ...unserved(request, 'origin-faster', wireBytes) };
}

/** RFC 5861 §4 */
async function rescue(exchange: Claimed, upstream: Upstream): Promise<Result> {
  const { request, cache, claim, options } = exchange;
  const failure = upstream.response ? 'status' : 'incomplete';
  claim.abandon('unshareable');
  const copy = await cache.rescue(request, options.signal);
  if (!copy) return pass(exchange, failure);
  const { ageMs, withinStaleIfError } = copy;
  if (!withinStaleIfError && upstream.rescue !== 'any-age') {
    return { ...(await pass(exchange, failure)), rescuable: true };
  }
  if (!(await upstream.replace?.(copy.response))) return pass(exchange, failure);
  // Nothing would have crossed the uplink, so nothing is saved.
  return { ...served(exchange, copy), counts: {}, shared: undefined, rescued: { ageMs, withinStaleIfError } };
}
