import { collectDefaultMetrics, Counter, Gauge, Registry } from 'prom-client';
import type { HostEvent } from './events.ts';

export interface Reading {
  readonly name: string;
  readonly help: string;
  readonly read: () => number;
}

/** Each host has its own registry, so that several can run in one process. */
export class Metrics {
  readonly registry = new Registry();
  private readonly joins = this.counter('joins', 'Attempts to join.', 'outcome');
  private readonly drops = this.counter('drops', 'Connections that the host ended.', 'cause');
  private readonly signals = this.counter('signals', 'WebRTC signals from members.', 'outcome');
  private readonly answers = this.counter('witness_answers', 'Answers of the witness.', 'outcome');
  private readonly fetches = this.counter('witness_fetches', 'Requests that the witness made to origins.');
  private readonly bytes = this.counter('witness_bytes', 'Bytes of the bodies that the witness read, decoded.');
  private readonly bindings = this.counter('stun_bindings', 'STUN requests answered.');
  private readonly faults = this.counter('faults', 'Unexpected errors.');
  private readonly claims = this.counter('witness_claims', "Members' records that the witness checked.", 'outcome');
  private readonly saved = this.counter('saved_bytes', 'Bytes that members say they got from each other.');
  private readonly ownerActions = this.counter('owner_actions', "The owner's actions.", 'action');

  constructor(gauges: readonly Reading[]) {
    collectDefaultMetrics({ register: this.registry });
    for (const { name, help, read } of gauges) {
      const gauge: Gauge = new Gauge({
        name: `potluck_${name}`,
        help,
        registers: [this.registry],
        collect: () => gauge.set(read()),
      });
    }
  }

  count(event: HostEvent): void {
    switch (event.type) {
      case 'join':
        return this.joins.inc({ outcome: event.outcome });
      case 'drop':
        return this.drops.inc({ cause: event.cause });
      case 'signal':
        return this.signals.inc({ outcome: event.outcome });
      case 'witness':
        return this.answers.inc({ outcome: event.outcome });
      case 'fetch':
        this.fetches.inc();
        return this.bytes.inc(event.bytes);
      case 'stun':
        return this.bindings.inc();
      case 'fault':
        return this.faults.inc();
      case 'claim':
        return this.claims.inc({ outcome: event.outcome });
      case 'saved':
        return this.saved.inc(event.bytes);
      case 'owner':
        return this.ownerActions.inc({ action: event.action });
      default:
        return;
    }
  }

  private counter(name: string, help: string, ...labelNames: string[]): Counter {
    return new Counter({ name: `potluck_${name}_total`, help, labelNames, registers: [this.registry] });
  }
}
