import { expect, test } from 'vitest';
import { VirtualClock } from '../../testing/virtual-clock.ts';
import { Dial } from './dial.ts';

test.each([
  [64, 'frames before its channel is open', (_, events) => events.frame({ head: new Uint8Array(1) })],
  [128, 'signals', (dial) => dial.hear({ dial: 1, step: 'more', text: '' })],
])('a dial takes %i %s', (limit, _, send) => {
  let events;
  let isClosed = false;
  const openChannel = (_options, given) => ((events = given), { signal() {}, close: () => (isClosed = true) });
  const context = { runtime: { clock: new VirtualClock() }, membership: {}, openChannel };
  const dial = new Dial(context, { number: 1, onEnd() {} });
  for (let sent = 0; sent < limit; sent++) send(dial, events);
  expect(isClosed).toBe(false);
  send(dial, events);
  expect(isClosed).toBe(true);
});
