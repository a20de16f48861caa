import { LRUCache } from 'lru-cache';
import type { Id } from '../../engine/id.ts';
import type { Keyring } from '../../engine/objects/keyring.ts';
import type { ObjectRecord } from '../../engine/objects/record.ts';
import type { CacheRequest, Head } from '../../engine/policy/http.ts';
import { selectionFor } from '../../engine/policy/vary.ts';
import type { Clock } from '../../engine/ports.ts';
import type { Reason } from '../../engine/reasons.ts';
import { MAX_REMEMBERED_BYTES, MAX_REMEMBERED_REFUSALS, MAX_VARIANTS_PER_KEY } from './constants.ts';

export interface Testimony {
  readonly record: ObjectRecord;
  readonly head: Head;
}

/** The record, its head once more in the clear, and the objects that hold them. */
function footprint({ record }: Testimony): number {
  return record.bytes.length + record.sealedHead.length + 1024;
}

/** The records that the witness has signed, newest first under each key. It keeps no body and no URL. */
export class Testimonies {
  private readonly byKey = new LRUCache<Id, readonly Testimony[]>({
    maxSize: MAX_REMEMBERED_BYTES,
    sizeCalculation: (variants) => variants.reduce((bytes, variant) => bytes + footprint(variant), 1),
  });

  /** Fresh or not. */
  async find(keyring: Keyring, request: CacheRequest): Promise<Testimony | undefined> {
    for (const testimony of this.byKey.get(keyring.key) ?? []) {
      const variant = await keyring.variant(selectionFor(request, testimony.head.headers));
      if (variant === testimony.record.variant) return testimony;
    }
    return undefined;
  }

  keep(testimony: Testimony): void {
    const { key, variant } = testimony.record;
    const others = this.byKey.get(key)?.filter(({ record }) => record.variant !== variant) ?? [];
    this.byKey.set(key, [testimony, ...others].slice(0, MAX_VARIANTS_PER_KEY));
  }
}

/** Reasons that stand for a short while, so that a crowd's questions do not become a crowd of fetches. */
export class Refusals {
  private readonly byName = new LRUCache<string, { reason: Reason; until: number }>({ max: MAX_REMEMBERED_REFUSALS });

  constructor(
    private readonly clock: Clock,
    private readonly lifetimeMs: number,
  ) {}

  find(name: string): Reason | undefined {
    const refusal = this.byName.get(name);
    return refusal && this.clock.now() < refusal.until ? refusal.reason : undefined;
  }

  keep(name: string, reason: Reason): void {
    this.byName.set(name, { reason, until: this.clock.now() + this.lifetimeMs });
  }
}
