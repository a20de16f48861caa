import Peer from '@thaunknown/simple-peer/lite.js';
import {
  type Channel,
  type ChannelEvents,
  type ChannelFactory,
  type Frame,
  FrameReader,
  packed,
  piecesOf,
} from '../../engine/index.ts';

/** Enough to keep a fast link busy, and little enough that a question does not queue long behind chunks. */
const HIGH_WATER_BYTES = 512 * 1024;
const LOW_WATER_BYTES = 256 * 1024;
/** The other end has stopped reading. */
const MAX_QUEUED_FRAMES = 16_384;

/** Small frames that follow another this closely go together, as a page's questions and their answers do. */
const GATHER_MS = 2;
const MAX_GATHERED_PAYLOAD_BYTES = 16 * 1024;
/** The other end takes in a whole message before it answers, and allows only so many open questions. */
const MAX_GATHERED_FRAMES = 64;

/** All of them: given several, a man in the middle could otherwise show the true one and use another. */
function fingerprintsIn(description: RTCSessionDescription | null | undefined): string {
  const lines = description?.sdp.match(/^a=fingerprint:.*$/gim) ?? [];
  if (lines.length === 0) throw new Error('The session description has no DTLS fingerprint.');
  return [...new Set(lines.map((line) => line.trim().toLowerCase()))].sort().join();
}

const ROUTE_CHECK_MS = 5000;

interface Statistic {
  readonly type: string;
  readonly selected?: boolean;
  readonly selectedCandidatePairId?: string;
  readonly localCandidateId?: string;
  readonly remoteCandidateId?: string;
  readonly candidateType?: string;
}

function isRelayed(report: ReadonlyMap<string, Statistic>): boolean {
  const all = [...report.values()];
  // Firefox marks the pair itself, and the others name it in the transport.
  const named = all.find(({ type }) => type === 'transport')?.selectedCandidatePairId;
  const pair = report.get(named ?? '') ?? all.find(({ selected }) => selected);
  return [pair?.localCandidateId, pair?.remoteCandidateId].some(
    (id) => report.get(id ?? '')?.candidateType === 'relay',
  );
}

interface Queued {
  readonly frame: Frame;
  readonly taken: () => void;
}

class WebRtcChannel implements Channel {
  relayed = false;
  private readonly peer: Peer;
  private readonly reader = new FrameReader();
  private readonly queue: Queued[] = [];
  private closed = false;
  /** Whether the other end reads several frames from one message, which version 0.1.0 does not. */
  private takesPacked = false;
  private gathering: ReturnType<typeof setTimeout> | undefined;
  private routeCheck: ReturnType<typeof setTimeout> | undefined;

  constructor(
    { initiator, iceServers }: Parameters<ChannelFactory>[0],
    private readonly events: ChannelEvents,
  ) {
    // The list is always given, even when empty, because the library's default is public STUN servers.
    const config = { iceServers: [...iceServers] };
    // Agreed in advance, which saves a round trip and leaves the other end no way to open more channels.
    this.peer = new Peer({ initiator, config, channelConfig: { negotiated: true, id: 0 } });
    this.peer.on('signal', (data) => events.signal(JSON.stringify({ ...data, takesPacked: true })));
    this.peer.on('connect', () => this.guarded(() => this.open()));
    this.peer.on('data', (piece) => this.guarded(() => this.receive(piece)));
    for (const ending of ['error', 'disconnect', 'close'] as const) this.peer.on(ending, () => this.close());
  }

  signal(signal: string): void {
    this.guarded(() => {
      this.takesPacked ||= (JSON.parse(signal) as { takesPacked?: unknown }).takesPacked === true;
      this.peer.signal(signal);
    });
  }

  send(frame: Frame): Promise<void> {
    if (this.queue.length >= MAX_QUEUED_FRAMES) this.close();
    if (this.closed) return Promise.resolve();
    return new Promise((taken) => {
      this.queue.push({ frame, taken });
      const isLarge = (frame.payload?.length ?? 0) > MAX_GATHERED_PAYLOAD_BYTES;
      if (!this.gathering || isLarge || this.queue.length >= MAX_GATHERED_FRAMES) this.guarded(() => this.flush());
    });
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    for (const { taken } of this.queue.splice(0)) taken();
    clearTimeout(this.routeCheck);
    clearTimeout(this.gathering);
    this.peer.destroy();
    this.events.close();
  }

  private open(): void {
    const { _pc: connection, _channel: channel } = this.peer;
    if (!channel) return this.close();
    // The library's own `send` has no backpressure, and its stream interface keeps too little in flight.
    channel.bufferedAmountLowThreshold = LOW_WATER_BYTES;
    channel.addEventListener('bufferedamountlow', () => this.guarded(() => this.flush()));
    void this.checkRoute();
    this.events.open({
      local: fingerprintsIn(connection?.localDescription),
      remote: fingerprintsIn(connection?.remoteDescription),
    });
  }

  /** ICE may start on a relay and find a direct path later. */
  private async checkRoute(): Promise<void> {
    const report = this.closed ? undefined : await this.peer._pc?.getStats().catch(() => undefined);
    this.relayed = report !== undefined && isRelayed(report as ReadonlyMap<string, Statistic>);
    if (this.relayed) this.routeCheck = setTimeout(() => void this.checkRoute(), ROUTE_CHECK_MS);
  }

  private receive(piece: Uint8Array): void {
    const frames = this.reader.read(piece);
    if (frames.length === 0) this.events.progress();
    for (const frame of frames) if (!this.closed) this.events.frame(frame);
  }

  private flush(): void {
    const channel = this.peer._channel;
    if (!channel) return;
    const pieces: Uint8Array[] = [];
    for (let bytes = channel.bufferedAmount, next; bytes < HIGH_WATER_BYTES && (next = this.queue.shift());) {
      next.taken();
      pieces.push(...piecesOf(next.frame));
      bytes += next.frame.head.length + (next.frame.payload?.length ?? 0);
    }
    for (const piece of this.takesPacked ? packed(pieces) : pieces) channel.send(piece as Uint8Array<ArrayBuffer>);
    if (pieces.length > 0 && (this.takesPacked || this.queue.length > 0)) this.gather();
  }

  /** It also sends what is left where the channel has taken all at once, and so will not say that it has room. */
  private gather(): void {
    this.gathering ??= setTimeout(() => {
      this.gathering = undefined;
      this.guarded(() => this.flush());
    }, GATHER_MS);
  }

  private guarded(step: () => void): void {
    try {
      if (!this.closed) step();
    } catch {
      this.close();
    }
  }
}

export const openWebRtcChannel: ChannelFactory = (options, events) => new WebRtcChannel(options, events);
