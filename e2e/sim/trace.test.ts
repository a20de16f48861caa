import { expect, it } from 'vitest';
import { parseTrace, zipfTrace } from './trace.ts';

const header = 'time\tclient\tmethod\turl\tstatus\tbytes\n';
const log = `${header}12\t1\tGET\t/b\t200\t7\n10\t2\tGET\t/a\t200\t5\n13\t2\tGET\t/a\t304\t0\n14\t2\tPOST\t/c\t200\t9\n`;

it.each([
  ['UTF-8', Buffer.from(log)],
  ['UTF-8 with a mark and CRLF', Buffer.from(`\ufeff${log.replaceAll('\n', '\r\n')}`)],
  ['quoted cells', Buffer.from(log.replace(/[^\t\n]+/g, '"$&"'))],
  ['UTF-16', Buffer.from(`\ufeff${log}`, 'utf16le')],
  ['UTF-16 without a mark', Buffer.from(log, 'utf16le')],
  ['a log with stray bytes', Buffer.from(log.replace('/c', '/\xff'), 'latin1')],
])('reads the successful GETs in order of time, from %s', (_, file) => {
  expect(parseTrace(file)).toEqual([
    { atMs: 0, client: '2', url: '/a', bytes: 5 },
    { atMs: 2000, client: '1', url: '/b', bytes: 7 },
  ]);
});

it.each([
  ['time\turl\n', /lacks.*client, method, status, bytes/],
  [`${header}1\t1\tGET\t/a\t200\t1.234\n`, /Line 2.*bytes is "1.234"/],
  [`${header}1\t1\t<b>GET\t/a\t200\t1\n`, /Line 2.*not a method/],
  [header, /no GET/],
])('names what is wrong with %j', (text, message) => {
  expect(() => parseTrace(Buffer.from(text))).toThrow(message);
});

it('generates the same workload from the same seed, and says that it is generated', () => {
  const trace = zipfTrace({ requests: 50 });
  expect(trace).toEqual(zipfTrace({ requests: 50 }));
  expect(trace.requests).not.toEqual(zipfTrace({ requests: 50, seed: 2 }).requests);
  expect(trace.label).toContain('generated');
});
