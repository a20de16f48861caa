/** Chromium's signed package, as its components/crx_file/crx3.proto lays it out. */
import {
  createECDH,
  createHash,
  createHmac,
  createPrivateKey,
  createPublicKey,
  type KeyObject,
  sign,
} from 'node:crypto';

const CRX_FORMAT = 3;
const ID_BYTES = 16;
const FIELDS = { publicKey: 1, signature: 2, crxId: 1, ecdsaProof: 3, signedData: 10_000 };
const LENGTH_DELIMITED = 2;

function varint(value: number): number[] {
  return value < 0x80 ? [value] : [(value & 0x7f) | 0x80, ...varint(value >> 7)];
}

function field(number: number, ...parts: Uint8Array[]): Buffer {
  const value = Buffer.concat(parts);
  return Buffer.concat([Buffer.from([...varint((number << 3) | LENGTH_DELIMITED), ...varint(value.length)]), value]);
}

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(value);
  return bytes;
}

function keyFrom(seed: Uint8Array): KeyObject {
  const scalar = createHmac('sha256', seed).update('extension').digest();
  const curve = createECDH('prime256v1');
  curve.setPrivateKey(scalar);
  const point = curve.getPublicKey();
  const [d, x, y] = [scalar, point.subarray(1, 33), point.subarray(33)].map((part) => part.toString('base64url'));
  return createPrivateKey({ format: 'jwk', key: { kty: 'EC', crv: 'P-256', d, x, y } });
}

/**
 * Its key follows from the host's seed, so that every instance signs alike and there is no second file to lose. The key
 * decides the extension's id, which administrators' policies name: the derivation must never change.
 */
export class CrxSigner {
  private readonly key: KeyObject;
  private readonly publicKey: Buffer;
  private readonly id: Buffer;

  constructor(seed: Uint8Array) {
    this.key = keyFrom(seed);
    this.publicKey = createPublicKey(this.key).export({ type: 'spki', format: 'der' });
    this.id = createHash('sha256').update(this.publicKey).digest().subarray(0, ID_BYTES);
  }

  /** Hexadecimal, with the letters a to p for digits. */
  get extensionId(): string {
    return this.id.toString('hex').replace(/./g, (digit) => (parseInt(digit, 16) + 10).toString(26));
  }

  sign(zip: Uint8Array): Buffer {
    const signedData = field(FIELDS.crxId, this.id);
    const signed = Buffer.concat([Buffer.from('CRX3 SignedData\0'), uint32(signedData.length), signedData, zip]);
    const proof = [field(FIELDS.publicKey, this.publicKey), field(FIELDS.signature, sign('sha256', signed, this.key))];
    const header = Buffer.concat([field(FIELDS.ecdsaProof, ...proof), field(FIELDS.signedData, signedData)]);
    return Buffer.concat([Buffer.from('Cr24'), uint32(CRX_FORMAT), uint32(header.length), header, zip]);
  }
}
