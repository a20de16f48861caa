import type { Engine, EngineStatus } from '../../engine/engine.ts';
import type { Settings } from '../settings/settings.ts';

/** What the background asks of the context that holds the engine. Everything here survives structured cloning. */
export interface MemberApi extends Pick<Engine, 'lookup' | 'keep' | 'confirm'> {
  apply(settings: Settings): Promise<void>;
  /** Undefined while it is in no swarm. */
  status(): Promise<EngineStatus | undefined>;
}
