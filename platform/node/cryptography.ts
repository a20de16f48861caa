import { createCipheriv, createDecipheriv, createHash, createHmac, createPrivateKey, sign } from 'node:crypto';
import { concat, type Cryptography } from '../../engine/index.ts';
import { NONCE_BYTES, PKCS8_PREFIX, webCryptography } from '../web/cryptography.ts';

/** Under Node, each call of WebCrypto costs more than this much work does. Larger inputs are worth its threads. */
const MAX_AT_ONCE_BYTES = 32 * 1024;
const TAG_BYTES = 16;

/** Not a view of Node's pool, which it would keep alive. */
const own = (bytes: Buffer): Uint8Array => new Uint8Array(bytes);
const hmac = (key: Uint8Array, data: Uint8Array): Buffer => createHmac('sha256', key).update(data).digest();

/** The same results as `webCryptography`, for a member that seals small objects by the thousand. */
export const nodeCryptography: Cryptography = {
  ...webCryptography,

  async hmac(key, data) {
    return data.length > MAX_AT_ONCE_BYTES ? webCryptography.hmac(key, data) : own(hmac(key, data));
  },

  async sha256(data) {
    return data.length > MAX_AT_ONCE_BYTES
      ? webCryptography.sha256(data)
      : own(createHash('sha256').update(data).digest());
  },

  async seal(key, plain) {
    if (plain.length > MAX_AT_ONCE_BYTES) return webCryptography.seal(key, plain);
    const nonce = hmac(key.nonce, plain).subarray(0, NONCE_BYTES);
    const cipher = createCipheriv('aes-256-gcm', key.cipher, nonce);
    return concat([nonce, cipher.update(plain), cipher.final(), cipher.getAuthTag()]);
  },

  async open(key, sealed) {
    if (sealed.length > MAX_AT_ONCE_BYTES) return webCryptography.open(key, sealed);
    if (sealed.length < NONCE_BYTES + TAG_BYTES) return undefined;
    const decipher = createDecipheriv('aes-256-gcm', key.cipher, sealed.subarray(0, NONCE_BYTES));
    decipher.setAuthTag(sealed.subarray(-TAG_BYTES));
    try {
      return concat([decipher.update(sealed.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]);
    } catch {
      return undefined;
    }
  },

  async signer(seed) {
    const key = createPrivateKey({ key: Buffer.concat([PKCS8_PREFIX, seed]), format: 'der', type: 'pkcs8' });
    const { publicKey } = await webCryptography.signer(seed);
    return { publicKey, sign: async (data) => own(sign(null, data, key)) };
  },
};
