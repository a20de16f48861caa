import { GIVE_UP_MS } from './constants.ts';
import type { Delivery, World } from './world.ts';

export interface Load {
  readonly seconds: number;
  /** Requests a second at the end. */
  readonly rate: number;
  /** The rate rises evenly from nothing. */
  readonly ramped?: boolean;
}

/** Makes requests at random moments (a Poisson process), and waits for the last. One that never ends has failed. */
export async function drive(
  world: World,
  load: Load,
  request: (turn: number) => Promise<Delivery>,
): Promise<Delivery[]> {
  const { clock, random } = world;
  const durationMs = load.seconds * 1000;
  const deliveries: Delivery[] = [];
  let open = 0;
  for (let atMs = 0; (atMs -= (Math.log(1 - random.fraction()) * 1000) / load.rate) < durationMs;) {
    if (load.ramped && random.fraction() > atMs / durationMs) continue;
    world.at(atMs, async () => {
      const turn = deliveries.push({ askedAt: clock.now(), tookMs: GIVE_UP_MS, source: 'failed' }) - 1;
      open++;
      deliveries[turn] = await request(turn);
      open--;
    });
  }
  await world.pass('requests', durationMs);
  for (let waitedMs = 0; open > 0 && waitedMs < GIVE_UP_MS; waitedMs += 500) await clock.advance(500);
  return deliveries;
}

/** Members take turns, which leaves each as few hits in its own store as the rate allows. */
export function whoseTurn<Member>(members: readonly Member[], turn: number): Member {
  const member = members[turn % members.length];
  if (member === undefined) throw new Error('The swarm is empty.');
  return member;
}
