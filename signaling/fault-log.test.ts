import { pino } from 'pino';
import { expect, test } from 'vitest';
import { logEvent } from './log-event.ts';

test('a fault is logged by its kind and place, without the URL or the lines that its message quotes', () => {
  const lines = [];
  const error = new TypeError('bad https://secret.example/\n    at secret');
  logEvent(pino({}, { write: (line) => lines.push(line) }), { type: 'fault', error });
  expect(lines).toEqual([expect.stringMatching(/TypeError.*fault-log\.test\.ts/)]);
  expect(lines[0]).not.toContain('secret');
});
