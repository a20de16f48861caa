import { expect, test } from 'vitest';
import { seededRandom } from '../../testing/seeded-random.ts';
import { webCryptography } from '../web/cryptography.ts';
import { nodeCryptography } from './cryptography.ts';

test.each([0, 1, 2048, 2049, 32 * 1024, 32 * 1024 + 1])('gives what a browser does for %i bytes', async (length) => {
  const random = seededRandom(length + 1);
  const [data, cipher, nonce] = [length, 32, 32].map((size) => random.bytes(size));
  const all = async ({ hmac, sha256, seal, signer }) => {
    const { publicKey, sign } = await signer(cipher);
    const results = await Promise.all([
      hmac(nonce, data),
      sha256(data),
      seal({ cipher, nonce }, data),
      sign(data),
      publicKey,
    ]);
    return results.map((bytes) => Buffer.from(bytes).toString('hex'));
  };
  expect(await all(nodeCryptography)).toEqual(await all(webCryptography));
});

test.each([0, 1, 32 * 1024 - 28, 32 * 1024])(
  'opens %i bytes that a browser sealed, and nothing that is altered or cut',
  async (length) => {
    const random = seededRandom(length + 1);
    const [data, cipher, nonce] = [length, 32, 32].map((size) => random.bytes(size));
    const sealed = await webCryptography.seal({ cipher, nonce }, data);
    const open = (bytes) => nodeCryptography.open({ cipher, nonce }, bytes);
    expect(await open(sealed)).toEqual(data);
    const altered = [0, 12, sealed.length - 1].map((at) => sealed.with(at, sealed[at] ^ 1));
    const cut = [0, 12, 27, sealed.length - 1].map((end) => sealed.subarray(0, end));
    for (const bytes of [...altered, ...cut]) expect(await open(bytes)).toBeUndefined();
  },
);
