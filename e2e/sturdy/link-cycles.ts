import { setTimeout as sleep } from 'node:timers/promises';
import type { Id } from '../../engine/id.ts';
import { ECHO } from '../../engine/overlay/message.ts';
import { joinAsStranger } from './stranger.ts';

/** As fast as a member takes incoming dials. */
const CYCLE_MS = 250;

export interface Cycles {
  done: number;
  /** Dials that led to no link, or to one that did not answer. */
  failed: number;
}

/** Opens a link to that member, has it answer, and closes the link, `count` times or until the signal. */
export async function cycleLinks(invite: string, member: Id, count: number, signal: AbortSignal): Promise<Cycles> {
  const engine = await joinAsStranger(invite);
  const { dialer, links } = engine.overlay;
  const cycles = { done: 0, failed: 0 };
  while (!links.get(member) && !signal.aborted) await sleep(CYCLE_MS);
  while (cycles.done < count && !signal.aborted) {
    const paced = sleep(CYCLE_MS);
    dialer.forgive(member);
    const link = await dialer.reach(member, 'host');
    cycles[(await link?.ask(ECHO, null)) ? 'done' : 'failed']++;
    if (link) links.remove(link);
    await paced;
  }
  await engine.close();
  return cycles;
}
