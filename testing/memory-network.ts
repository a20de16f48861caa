import type { Channel, ChannelEvents, ChannelFactory, Clock, Frame, Socket, SocketEvents } from '../engine/ports.ts';
import { Bandwidth, Line } from './bandwidth.ts';
import { Pipe } from './memory-pipe.ts';

/** ICE, DTLS and SCTP, after the offer and the answer have been exchanged. */
const ROUND_TRIPS_TO_OPEN = 4;
const TAKEN = Promise.resolve();

export interface NetworkOptions {
  /** One way. */
  readonly latencyMs?: (from: Machine, to: Machine) => number;
  readonly canConnect?: (a: Machine, b: Machine) => boolean;
  /** How often limited lines are shared out anew. Latencies shorter than this are stretched for large frames. */
  readonly tickMs?: number;
  /** The length of an offer or an answer. */
  readonly signalBytes?: number;
}

/** One computer on a `MemoryNetwork`. */
export class Machine {
  /** It neither sends nor receives, and nobody is told: a suspended laptop, or a pulled cable. */
  frozen = false;
  readonly uplink = new Line();
  readonly downlink = new Line();
  /** Of frames, counted when a channel is given them. */
  bytesSent = 0;
  /** Sees each frame on its way out, and may change it or drop it. */
  tamper: (frame: Frame) => Frame | undefined = (frame) => frame;
  /** Sees each frame that arrives. */
  overhear: (frame: Frame) => void = () => undefined;

  constructor(
    private readonly network: MemoryNetwork,
    readonly index: number,
  ) {}

  /** Limits the uplink alone. */
  set bytesPerSecond(limit: number) {
    this.uplink.bytesPerSecond = limit;
  }

  readonly openChannel: ChannelFactory = ({ initiator }, events) =>
    new MemoryChannel(this.network, this, initiator, events);
}

class MemoryChannel implements Channel {
  private readonly name: string;
  private other: MemoryChannel | undefined;
  private closed = false;
  private pipe: Pipe | undefined;

  constructor(
    private readonly network: MemoryNetwork,
    private readonly machine: Machine,
    private readonly initiator: boolean,
    private readonly events: ChannelEvents,
  ) {
    this.name = `channel-${network.channelsMade++}`;
    network.channels.set(this.name, this);
    if (initiator) this.later(0, () => events.signal(this.name.padEnd(network.signalBytes)));
  }

  signal(text: string): void {
    const other = this.network.channels.get(text.trimEnd());
    if (!other || this.other) return;
    this.other = other;
    if (!this.initiator) return this.later(0, () => this.events.signal(this.name.padEnd(this.network.signalBytes)));
    if (other.other !== this || !this.network.carries(this.machine, other.machine)) return;
    const delayMs = 2 * ROUND_TRIPS_TO_OPEN * this.network.latencyMs(this.machine, other.machine);
    this.later(delayMs, () => this.events.open({ local: this.name, remote: other.name }));
    other.later(delayMs, () => other.events.open({ local: other.name, remote: this.name }));
  }

  send(original: Frame): Promise<void> {
    const { machine, other, network } = this;
    const frame = machine.tamper(original);
    if (!frame || !other || this.closed || machine.frozen) return TAKEN;
    const bytes = frame.head.length + (frame.payload?.length ?? 0);
    machine.bytesSent += bytes;
    const gets = (): boolean => !other.closed && network.carries(machine, other.machine);
    this.pipe ??= network.pipe(machine, other.machine);
    const waiting = this.pipe.send({
      bytes,
      progress: () => gets() && other.events.progress(),
      arrive: () => {
        if (!gets()) return;
        other.machine.overhear(frame);
        other.events.frame(frame);
      },
    });
    return waiting ?? TAKEN;
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    const { machine, other, network } = this;
    network.channels.delete(this.name);
    this.other = undefined;
    this.pipe?.close();
    if (other && network.carries(machine, other.machine)) {
      other.later(network.latencyMs(machine, other.machine), () => other.close());
    }
    this.events.close();
  }

  private later(delayMs: number, run: () => void): void {
    this.network.clock.after(delayMs, () => this.closed || run());
  }
}

/** Channels and sockets between machines in one process, with latency and limited lines. */
export class MemoryNetwork {
  readonly channels = new Map<string, MemoryChannel>();
  channelsMade = 0;
  latencyMs: NonNullable<NetworkOptions['latencyMs']>;
  canConnect: NonNullable<NetworkOptions['canConnect']>;
  readonly signalBytes: number;
  private readonly bandwidth: Bandwidth;
  private machinesMade = 0;

  constructor(
    readonly clock: Clock,
    options: NetworkOptions = {},
  ) {
    this.latencyMs = options.latencyMs ?? (() => 2);
    this.canConnect = options.canConnect ?? (() => true);
    this.signalBytes = options.signalBytes ?? 0;
    this.bandwidth = new Bandwidth(clock, options.tickMs ?? 2);
  }

  addMachine(): Machine {
    return new Machine(this, this.machinesMade++);
  }

  carries(from: Machine, to: Machine): boolean {
    return !from.frozen && !to.frozen && this.canConnect(from, to);
  }

  pipe(from: Machine, to: Machine): Pipe {
    const latencyMs = (): number => this.latencyMs(from, to);
    return new Pipe(this.clock, this.bandwidth, { up: from.uplink, down: to.downlink, latencyMs });
  }

  /** A socket from `client` to whatever `accept` stands for. Without that, the connection is refused. */
  connect(client: Machine, server: Machine, events: SocketEvents, accept?: (socket: Socket) => SocketEvents): Socket {
    let open = true;
    let serverEvents: SocketEvents | undefined;
    const deliver = (run: () => void): void => {
      this.clock.after(this.latencyMs(client, server), () => client.frozen || server.frozen || run());
    };
    const close = (): void => {
      if (open) deliver(() => [events, serverEvents].forEach((end) => end?.close()));
      open = false;
    };
    const towards = (end: () => SocketEvents | undefined): Socket => ({
      send: (bytes) => open && deliver(() => end()?.message(bytes)),
      close,
    });
    deliver(() => (accept && open ? (serverEvents = accept(towards(() => events))) : close()));
    return towards(() => serverEvents);
  }
}
