import { expect, it } from 'vitest';
import { answerFirst } from './answer-first.ts';

it('lets no candidate of a dial out before its answer has been applied', () => {
  const steps: unknown[] = [];
  let emit;
  const open = answerFirst((_options, events) => {
    emit = (signal) => events.signal(JSON.stringify(signal));
    return { signal: (text) => steps.push(`applied ${JSON.parse(text).type}`) };
  });
  const channel = open({ initiator: true, iceServers: [] }, { signal: (text) => steps.push(JSON.parse(text)) });
  emit({ type: 'offer', sdp: 'v=0\r\na=candidate:1 1 UDP\r\na=mid:0\r\n' });
  emit({ type: 'candidate', candidate: 1 });
  for (const type of ['candidate', 'answer']) channel.signal(JSON.stringify({ type }));
  emit({ type: 'candidate', candidate: 2 });
  expect(steps).toEqual([
    { type: 'offer', sdp: 'v=0\r\na=mid:0\r\n' },
    'applied candidate',
    'applied answer',
    { type: 'candidate', candidate: 1 },
    { type: 'candidate', candidate: 2 },
  ]);
});
