import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, onTestFinished, test, vi } from 'vitest';
import { systemClock } from '../../platform/system.ts';
import { openWebRtcChannel } from '../../platform/web/webrtc-channel.ts';
import { serveStun } from '../../signaling/stun.ts';
import { answerFirst } from './answer-first.ts';

const FRAMES = 100;

/** Under Node, an end learns of its address on loopback only through STUN. */
async function startStun() {
  const socket = createSocket('udp4');
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void socket.close());
  serveStun(socket, systemClock, () => undefined);
  return [{ urls: `stun:127.0.0.1:${socket.address().port}` }];
}

/** A real channel. Version 0.1.0 sends the same signals without `takesPacked`. */
async function openTo({ isRelease }) {
  const [iceServers, received, ends] = [await startStun(), [], []];
  const open = (initiator) =>
    new Promise((opened) => {
      const signal = (text) => {
        const { takesPacked, ...rest } = JSON.parse(text);
        const sent = JSON.stringify({ ...rest, ...((initiator || !isRelease) && { takesPacked }) });
        setImmediate(() => ends[Number(initiator)].signal(sent));
      };
      const frame = ({ head }) => received.push(head[0]);
      const events = { signal, frame, open: opened, progress() {}, close() {} };
      ends.push(answerFirst(openWebRtcChannel)({ initiator, iceServers }, events));
    });
  onTestFinished(() => ends.forEach((end) => end.close()));
  await Promise.all([open(true), open(false)]);
  return { channel: ends[0], received };
}

test.each([
  ['as the first alone, and then up to 64 in a message', false, 3],
  ['to version 0.1.0 in one message each', true, FRAMES],
])('a burst of small frames goes %s', async (_, isRelease, messages) => {
  const { channel, received } = await openTo({ isRelease });
  const send = vi.spyOn(channel.peer._channel, 'send');
  const numbers = Array.from({ length: FRAMES }, (_, index) => index);
  for (const number of numbers) void channel.send({ head: Uint8Array.of(number) });
  await expect.poll(() => received).toEqual(numbers);
  expect(send).toHaveBeenCalledTimes(messages);
});
