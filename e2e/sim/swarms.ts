import { type Conditions, World } from './world.ts';

/** Long enough for the last run's transfers, trees and flash copies to be gone. */
const QUIET_MS = 30_000;

/** Forming a large swarm costs more than most runs on it, so runs that need the same one take turns, each with its own URLs. */
export class Swarms {
  private last: { readonly kind: string; readonly world: World } | undefined;
  private runs = 0;

  async next(conditions: Conditions, peers: number): Promise<{ world: World; path: string }> {
    const kind = JSON.stringify([peers, conditions.mechanisms]);
    if (this.last?.kind === kind) {
      await this.last.world.pass('resting', QUIET_MS);
    } else {
      this.last = undefined;
      this.last = { kind, world: await World.settled(conditions, peers) };
    }
    const { world } = this.last;
    world.origin.log.length = world.faults.length = 0;
    return { world, path: `run-${this.runs++}` };
  }
}
