import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { bindingAnswer } from './stun.ts';
import { startTestHost } from './testing/test-host.ts';

const TRANSACTION = '0102030405060708090a0b0c';
const request = Buffer.from(`000100002112a442${TRANSACTION}`, 'hex');
const answerTo = (address) => bindingAnswer(request, { address, port: 0x1234 }).toString('hex');

test('the address is masked with the cookie, and for IPv6 with the transaction too', () => {
  const ipv4 = `0101000c2112a442${TRANSACTION}00200008000133265e12a443`;
  expect(answerTo('127.0.0.1')).toBe(ipv4);
  expect(answerTo('::ffff:127.0.0.1')).toBe(ipv4);
  expect(answerTo('fe80::1%eth0')).toBe(
    `010100182112a442${TRANSACTION}0020001400023326df92a4420102030405060708090a0b0d`,
  );
});

test('other datagrams get no answer', () => {
  const from = { address: '127.0.0.1', port: 1 };
  expect(bindingAnswer(bindingAnswer(request, from), from)).toBeUndefined();
  expect(bindingAnswer(Buffer.concat([request, Buffer.alloc(4)]), from)).toBeUndefined();
  fc.assert(fc.property(fc.uint8Array({ maxLength: 64 }), (bytes) => !bindingAnswer(Buffer.from(bytes), from)));
});

test.each([
  ['udp4', '127.0.0.1', 32],
  ['udp6', '::1', 44],
])('the host answers over %s on its HTTP port number', async (type, listen, size) => {
  const { host } = await startTestHost({ listen });
  const port = Number(new URL(host.url).port);
  const client = createSocket(type).bind(0, listen);
  onTestFinished(() => void client.close());
  client.send('not STUN', port, listen);
  client.send(request, port, listen);
  const [answer] = await once(client, 'message');
  expect(answer).toHaveLength(size);
  expect(answer.readUInt16BE(26) ^ 0x2112).toBe(client.address().port);
});
