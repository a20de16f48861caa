/** The part of the library that is used here. It ships no types. */
declare module '@thaunknown/simple-peer/lite.js' {
  export default class Peer {
    constructor(options: { initiator: boolean; config: RTCConfiguration; channelConfig: RTCDataChannelInit });
    readonly _pc: RTCPeerConnection | null;
    readonly _channel: RTCDataChannel | null;
    signal(data: string): void;
    destroy(): void;
    on(event: 'signal', listener: (data: object) => void): void;
    on(event: 'data', listener: (data: Uint8Array) => void): void;
    on(event: 'connect' | 'close' | 'error' | 'disconnect', listener: () => void): void;
  }
}
