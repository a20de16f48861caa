import { pino } from 'pino';
import { expect, test } from 'vitest';
import { startTestHost } from './testing/test-host.ts';

test('the log names the address of --listen, not that of --stun-listen', async () => {
  const lines = [];
  await startTestHost({ stunListen: '127.0.0.2', logger: pino({}, { write: (line) => lines.push(JSON.parse(line)) }) });
  expect(lines).toMatchObject([{ msg: 'listening', listen: '127.0.0.1' }]);
});
