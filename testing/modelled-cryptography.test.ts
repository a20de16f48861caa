import { expect, test } from 'vitest';
import { modelledCryptography } from './modelled-cryptography.ts';
import { seededRandom } from './seeded-random.ts';

const random = seededRandom(1);
const model = modelledCryptography();
const flipped = (bytes, at) => bytes.with(at, bytes.at(at) ^ 1);

test.each([100, 50_000])('one wrong bit or a wrong key is caught in %i bytes', async (length) => {
  const [key, otherKey] = [{ cipher: random.bytes(32) }, { cipher: random.bytes(32) }];
  const plain = random.bytes(length);
  const sealed = await model.seal(key, plain);
  expect(Buffer.compare(await model.open(key, sealed.slice()), plain)).toBe(0);
  expect(await model.open(otherKey, sealed)).toBeUndefined();

  const [signer, other] = [await model.signer(random.bytes(32)), await model.signer(random.bytes(32))];
  const signature = await signer.sign(plain);
  expect(await model.verify(signer.publicKey, signature, plain)).toBe(true);
  expect(await model.verify(other.publicKey, signature, plain)).toBe(false);
  for (const at of [0, 40, -1]) {
    expect(await model.open(key, flipped(sealed, at))).toBeUndefined();
    expect(await model.sha256(flipped(sealed, at))).not.toEqual(await model.sha256(sealed));
    expect(await model.verify(signer.publicKey, flipped(signature, at), plain)).toBe(false);
    expect(await model.verify(signer.publicKey, signature, flipped(plain, at))).toBe(false);
  }
});
