import * as v from 'valibot';
import { decode } from '../../engine/codec.ts';
import type { Id } from '../../engine/id.ts';
import { FIND_NODE } from '../../engine/overlay/handlers/find-node.ts';
import { PING } from '../../engine/overlay/handlers/ping.ts';
import { ASK, envelopeSchema } from '../../engine/overlay/message.ts';
import { walkSchema } from '../../engine/overlay/walk.ts';
import type { Frame } from '../../engine/ports.ts';
import type { MemoryMember } from '../../testing/memory-swarm.ts';
import { PACKET_OVERHEAD_BYTES } from './constants.ts';
import type { World } from './world.ts';

/** How MessagePack begins a list of four, which tells an envelope from a link's first frame. */
const ENVELOPE_START = 0x94;

/** Watches every frame that members send. */
export class Traffic {
  private bytes = 0;
  private readonly longestWalks = new Map<Id, number>();

  constructor(private readonly world: World) {
    const watch = ({ machine }: MemoryMember): void => void (machine.tamper = (frame) => this.see(frame));
    world.members.forEach(watch);
    world.onJoin = watch;
  }

  /** Lets time pass, and returns the bytes a second that the mean member sent meanwhile. */
  async upkeep(stage: string, durationMs: number): Promise<number> {
    this.bytes = 0;
    await this.world.pass(stage, durationMs);
    return (this.bytes * 1000) / durationMs / this.world.members.length;
  }

  /** The most links that any question of this member's crossed during the work. A question to a neighbour is one. */
  async hopsOf(asker: Id, work: () => Promise<unknown>): Promise<number> {
    this.longestWalks.set(asker, 1);
    await work();
    const hops = this.longestWalks.get(asker) ?? 1;
    this.longestWalks.delete(asker);
    return hops;
  }

  isWatching(asker: Id): boolean {
    return this.longestWalks.has(asker);
  }

  private see(frame: Frame): Frame {
    this.bytes += PACKET_OVERHEAD_BYTES + frame.head.length + (frame.payload?.length ?? 0);
    if (this.longestWalks.size === 0 || frame.head[0] !== ENVELOPE_START || frame.head[1] !== ASK) return frame;
    const [, , type, body] = decode(envelopeSchema, frame.head);
    const walk = v.safeParse(walkSchema, body);
    if (type === FIND_NODE.type || type === PING.type || !walk.success) return frame;
    const { trail } = walk.output;
    const [asker = ''] = trail;
    const longest = this.longestWalks.get(asker);
    if (longest !== undefined) this.longestWalks.set(asker, Math.max(longest, trail.length));
    return frame;
  }
}
