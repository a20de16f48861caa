import type { Delivery } from './world.ts';

/** By nearest rank. NaN when there are no values. */
export function quantile(values: readonly number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.max(0, Math.ceil(share * values.length) - 1)] ?? NaN;
}

export function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

export function mean(values: readonly number[]): number {
  return sum(values) / values.length;
}

export function greatest(values: readonly number[]): number {
  return quantile(values, 1);
}

export function countFrom(deliveries: readonly Delivery[], source: Delivery['source']): number {
  return deliveries.filter((delivery) => delivery.source === source).length;
}

/** Of requests that needed the network. A failed one counts with the time until it was given up. */
export function deliveryTimes(deliveries: readonly Delivery[]): { medianMs: number; p95Ms: number } {
  const times = deliveries.filter(({ source }) => source !== 'here' && source !== 'left').map(({ tookMs }) => tookMs);
  return { medianMs: quantile(times, 0.5), p95Ms: quantile(times, 0.95) };
}

/** Why the engine answered with a miss, commonest first. */
export function missReasons(deliveries: readonly Delivery[]): string {
  const counts = new Map<string, number>();
  for (const { reason } of deliveries) if (reason) counts.set(reason, (counts.get(reason) ?? 0) + 1);
  return [...counts]
    .sort((a, b) => b[1] - a[1])
    .map(([reason, count]) => `${reason} ${count}`)
    .join(', ');
}
