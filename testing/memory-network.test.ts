import { expect, test } from 'vitest';
import { MemoryNetwork } from './memory-network.ts';
import { VirtualClock } from './virtual-clock.ts';

const LATENCY_MS = 10;

function rig() {
  const clock = new VirtualClock(0);
  const network = new MemoryNetwork(clock, { latencyMs: () => LATENCY_MS });
  const machine = (up = Infinity, down = Infinity) => {
    const made = network.addMachine();
    made.uplink.bytesPerSecond = up;
    made.downlink.bytesPerSecond = down;
    return made;
  };
  const send = (from, to, bytes) =>
    new Promise((resolve) => network.pipe(from, to).send({ bytes, arrive: () => resolve(clock.now() - LATENCY_MS) }));
  const timesOf = (...sends) => clock.run(Promise.all(sends));
  return { clock, machine, send, timesOf };
}

const about = (...timesMs) => timesMs.map((ms) => expect.closeTo(ms, -1));

test('an uplink is shared equally, and what one flow leaves goes to the other', async () => {
  const { machine, send, timesOf } = rig();
  const sender = machine(100_000);
  expect(await timesOf(send(sender, machine(), 50_000), send(sender, machine(), 150_000))).toEqual(about(1000, 2000));
});

test('a downlink is shared equally', async () => {
  const { machine, send, timesOf } = rig();
  const receiver = machine(Infinity, 100_000);
  expect(await timesOf(send(machine(), receiver, 50_000), send(machine(), receiver, 50_000))).toEqual(
    about(1000, 1000),
  );
});

test('a slow receiver does not hold back a fast one', async () => {
  const { machine, send, timesOf } = rig();
  const sender = machine(100_000);
  const slow = send(sender, machine(Infinity, 10_000), 20_000);
  expect(await timesOf(slow, send(sender, machine(), 90_000))).toEqual(about(2000, 1000));
});

test('a small frame passes another link’s chunks, at their expense', async () => {
  const { machine, send, timesOf } = rig();
  const sender = machine(10_000);
  expect(await timesOf(send(sender, machine(), 9000), send(sender, machine(), 1000))).toEqual(about(1000, 100));
});

test('a channel reports pieces, keeps order, and makes its sender wait for room', async () => {
  const { clock, machine } = rig();
  const heard = [];
  const quiet = { open() {}, close() {}, progress() {}, frame() {} };
  const near = machine(1_000_000).openChannel({ initiator: true }, { ...quiet, signal: (text) => far.signal(text) });
  const far = machine().openChannel(
    { initiator: false },
    {
      ...quiet,
      signal: (text) => near.signal(text),
      progress: () => heard.push('piece'),
      frame: ({ head }) => heard.push(head[0]),
    },
  );
  await clock.advance(1000);
  const sends = [0, 1, 2, 3, 4].map(async (number) => {
    await near.send({ head: Uint8Array.of(number), payload: new Uint8Array(number < 4 ? 180_000 : 0) });
    return clock.now() - 1000;
  });
  expect(await clock.run(Promise.all(sends))).toEqual(about(0, 0, 0, 16, 196));
  await clock.advance(1000);
  expect(heard).toEqual([...[0, 1, 2, 3].flatMap((number) => ['piece', 'piece', number]), 4]);
});
