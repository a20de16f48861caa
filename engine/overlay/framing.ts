import { concat, joined } from '../bytes.ts';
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

/** Joins pieces as far as they fit, for a reader who takes that. A message costs both ends far more than its bytes do. */
export function packed(pieces: readonly Uint8Array[]): Uint8Array[] {
  const groups: Uint8Array[][] = [];
  let roomBytes = 0;
  for (const piece of pieces) {
    if (piece.length > roomBytes) {
      groups.push([]);
      roomBytes = PIECE_BYTES;
    }
    groups.at(-1)?.push(piece);
    roomBytes -= piece.length;
  }
  return groups.map(joined);
}

/**
 * Puts frames together again, and keeps no piece. It refuses an oversized frame on its first piece. A payload gets a buffer
 * of its own, which can be stored without another copy.
 */
export class FrameReader {
  private partial: { readonly head: Uint8Array; readonly payload: Uint8Array; filled: number } | undefined;

  /** The frames that end in this piece. */
  read(piece: Uint8Array): Frame[] {
    const frames: Frame[] = [];
    let rest = piece;
    do {
      const bytes = this.partial ? rest : rest.subarray(PREFIX_BYTES);
      const partial = (this.partial ??= FrameReader.begin(rest));
      const { head, payload, filled } = partial;
      const own = bytes.subarray(0, head.length + payload.length - filled);
      const ofHead = own.subarray(0, Math.max(0, head.length - filled));
      head.set(ofHead, Math.min(filled, head.length));
      payload.set(own.subarray(ofHead.length), Math.max(0, filled - head.length));
      partial.filled += own.length;
      if (partial.filled < head.length + payload.length) break;
      this.partial = undefined;
      frames.push(payload.length > 0 ? { head, payload } : { head });
      rest = bytes.subarray(own.length);
    } while (rest.length > 0);
    return frames;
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
