import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import type { Origin } from '../../rig/origin.ts';
import type { Rig } from '../../rig/rig.ts';

const TICK_MS = 2;
const PACKET_BYTES = 1460;
const QUEUE_BYTES = 64 * 1024;

interface Flow {
  readonly from: Socket;
  readonly to: Socket;
  queued: Buffer;
  ended: boolean;
}

/**
 * One shaped link in front of a server on loopback. Downloads share its rate equally, connection by connection, and
 * both directions are delayed. It has no loss and no slow start, which flatters going without a cache.
 */
export class Uplink {
  megabits = 10;
  roundTripMs = 40;
  port = 0;
  private readonly flows = new Set<Flow>();
  private readonly server = createServer({ noDelay: true }, (client) => this.carry(client));
  private readonly timer = setInterval(() => this.tick(), TICK_MS);
  private tickedAt = performance.now();
  private creditBytes = 0;

  private constructor(private readonly targetPort: number) {}

  static async before(targetPort: number): Promise<Uplink> {
    const uplink = new Uplink(targetPort);
    await once(uplink.server.listen(0, '127.0.0.1'), 'listening');
    uplink.port = (uplink.server.address() as AddressInfo).port;
    return uplink;
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    const closed = once(this.server.close(), 'close');
    for (const { from, to } of this.flows) [from, to].forEach((socket) => socket.destroy());
    await closed;
  }

  private later(run: () => void): void {
    setTimeout(run, this.roundTripMs / 2);
  }

  private carry(client: Socket): void {
    const origin = connect({ port: this.targetPort, host: '127.0.0.1', noDelay: true });
    const flow: Flow = { from: origin, to: client, queued: Buffer.alloc(0), ended: false };
    this.flows.add(flow);
    client.on('data', (data) => this.later(() => origin.write(data)));
    origin.on('data', (data) => {
      flow.queued = Buffer.concat([flow.queued, data]);
      if (flow.queued.length > QUEUE_BYTES) origin.pause();
    });
    origin.on('close', () => (flow.ended = true));
    client.on('close', () => {
      origin.destroy();
      this.flows.delete(flow);
    });
    for (const socket of [client, origin]) socket.on('error', () => socket.destroy());
  }

  private tick(): void {
    const now = performance.now();
    this.creditBytes += (now - this.tickedAt) * this.megabits * 125;
    this.tickedAt = now;
    const waiting = (): Flow[] => [...this.flows].filter(({ queued }) => queued.length > 0);
    for (let busy = waiting(); busy.length > 0 && this.creditBytes > 0; busy = waiting()) {
      const shareBytes = Math.max(PACKET_BYTES, Math.floor(this.creditBytes / busy.length));
      for (const flow of busy) this.creditBytes -= this.send(flow, shareBytes);
    }
    // An idle link saves nothing up.
    this.creditBytes = Math.min(this.creditBytes, 0);
    for (const flow of this.flows) {
      if (flow.ended && flow.queued.length === 0) this.later(() => flow.to.end());
    }
  }

  private send(flow: Flow, bytes: number): number {
    const part = flow.queued.subarray(0, bytes);
    flow.queued = flow.queued.subarray(part.length);
    if (flow.queued.length <= QUEUE_BYTES) flow.from.resume();
    this.later(() => flow.to.write(part));
    return part.length;
  }
}

/** An origin that browsers and the witness reach only through one uplink. */
export async function startShapedOrigin(rig: Rig): Promise<{ origin: Origin; uplink: Uplink }> {
  const origin = await rig.startOrigin();
  const uplink = rig.own(await Uplink.before(Number(new URL(origin.url).port)), (started) => started.close());
  origin.url = `https://localhost:${uplink.port}`;
  return { origin, uplink };
}
