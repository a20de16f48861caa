import type { Cache, Device, EngineStatus } from '../../engine/index.ts';
import type { Settings } from '../settings/settings.ts';
import type { Inspect } from './inspection.ts';

type CacheApi = Pick<
  Cache,
  | 'lookup'
  | 'keep'
  | 'noteServing'
  | 'rescue'
  | 'prefetch'
  | 'untilFollowed'
  | 'keepHint'
  | 'readHint'
  | 'invalidate'
  | 'invalidateIfHeld'
>;

/** What the background asks of the engine, wherever that runs. No method rejects. */
export interface MemberApi extends CacheApi {
  apply(settings: Settings): Promise<void>;
  /** For the host's list of devices. It holds for any swarm that is joined later. */
  describe(device: Device | undefined): void;
  /** Undefined while it is in no swarm. */
  status(): Promise<EngineStatus | undefined>;
  inspect: Inspect;
}
