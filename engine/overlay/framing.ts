import { concat } from '../bytes.ts';
import { ProtocolError } from '../codec.ts';
import type { Frame } from '../ports.ts';
import { MAX_FRAME_HEAD_BYTES, MAX_FRAME_PAYLOAD_BYTES } from './constants.ts';

/** The largest DataChannel message that every implementation takes (RFC 8841 §6). */
export const PIECE_BYTES = 64 * 1024;

const PREFIX_BYTES = 8;

/** A frame is two 32-bit lengths, its head and its payload, cut into pieces. Each frame starts a new piece. */
export function piecesOf({ head, payload = new Uint8Array() }: Frame): Uint8Array[] {
  const prefix = new Uint8Array(PREFIX_BYTES);
  const lengths = new DataView(prefix.buffer);
  lengths.setUint32(0, head.length);
  lengths.setUint32(4, payload.length);
  // The payload is cut from its end, so that little of it is copied to join the head.
  const leadBytes = payload.length % PIECE_BYTES;
  return [concat([prefix, head, payload.subarray(0, leadBytes)]), payload.subarray(leadBytes)].flatMap((bytes) =>
    Array.from({ length: Math.ceil(bytes.length / PIECE_BYTES) }, (_, index) =>
      bytes.subarray(index * PIECE_BYTES, (index + 1) * PIECE_BYTES),
    ),
  );
}

/**
 * Puts frames together again, and keeps no piece. It refuses an oversized frame on its first piece. A payload gets a buffer
 * of its own, which can be stored without another copy.
 */
export class FrameReader {
  private partial: { readonly head: Uint8Array; readonly payload: Uint8Array; filled: number } | undefined;

  read(piece: Uint8Array): Frame | undefined {
    const bytes = this.partial ? piece : piece.subarray(PREFIX_BYTES);
    const partial = this.partial ?? FrameReader.begin(piece);
    const { head, payload, filled } = partial;
    const missing = head.length + payload.length - filled - bytes.length;
    if (missing < 0) throw new ProtocolError('frame: longer than it said');
    const ofHead = bytes.subarray(0, Math.max(0, head.length - filled));
    head.set(ofHead, Math.min(filled, head.length));
    payload.set(bytes.subarray(ofHead.length), Math.max(0, filled - head.length));
    partial.filled += bytes.length;
    this.partial = missing > 0 ? partial : undefined;
    if (this.partial) return undefined;
    return payload.length > 0 ? { head, payload } : { head };
  }

  private static begin(piece: Uint8Array): NonNullable<FrameReader['partial']> {
    if (piece.length < PREFIX_BYTES) throw new ProtocolError('frame: no lengths');
    const lengths = new DataView(piece.buffer, piece.byteOffset);
    const headBytes = lengths.getUint32(0);
    const payloadBytes = lengths.getUint32(4);
    if (headBytes > MAX_FRAME_HEAD_BYTES || payloadBytes > MAX_FRAME_PAYLOAD_BYTES) {
      throw new ProtocolError('frame: too large');
    }
    return { head: new Uint8Array(headBytes), payload: new Uint8Array(payloadBytes), filled: 0 };
  }
}
