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
  const whole = concat([prefix, head, payload]);
  const count = Math.ceil(whole.length / PIECE_BYTES);
  const pieceBytes = Math.ceil(whole.length / count);
  return Array.from({ length: count }, (_, index) => whole.subarray(index * pieceBytes, (index + 1) * pieceBytes));
}

/** Puts frames together again. It refuses an oversized frame on its first piece. */
export class FrameReader {
  private partial: { readonly bytes: Uint8Array; readonly headBytes: number; filled: number } | undefined;

  read(piece: Uint8Array): Frame | undefined {
    const partial = this.partial ?? FrameReader.begin(piece);
    if (partial.filled + piece.length > partial.bytes.length) throw new ProtocolError('frame: longer than it said');
    if (piece !== partial.bytes) partial.bytes.set(piece, partial.filled);
    partial.filled += piece.length;
    this.partial = partial.filled < partial.bytes.length ? partial : undefined;
    if (this.partial) return undefined;
    const payload = partial.bytes.subarray(PREFIX_BYTES + partial.headBytes);
    const head = partial.bytes.subarray(PREFIX_BYTES, PREFIX_BYTES + partial.headBytes);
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
    const total = PREFIX_BYTES + headBytes + payloadBytes;
    return { bytes: total === piece.length ? piece : new Uint8Array(total), headBytes, filled: 0 };
  }
}
