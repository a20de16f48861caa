import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import { afterEach, expect, test, vi } from 'vitest';
import { scratchFolder } from '../signaling/testing/test-host.ts';
import { addHostCommand } from './host-command.ts';
import { hostOptionsOf } from './host-settings.ts';

const FILE =
  '{\n  "port": 8080,\n  "data": "école",\n  "allowOrigin": ["http://a.example"],\n  "trust-members": true\n}\n';

afterEach(() => vi.unstubAllEnvs());

function optionsOf(flags, file, folder = scratchFolder()) {
  const path = join(folder, 'host.json');
  if (file !== undefined) writeFileSync(path, file);
  const program = new Command().exitOverride().configureOutput({ writeErr: () => undefined });
  const command = addHostCommand(program).action(() => undefined);
  program.parse(['host', ...flags, ...(file === undefined ? [] : ['--config', path])], { from: 'user' });
  return hostOptionsOf(command.opts());
}

test.each([
  ['plain', FILE],
  ['with a BOM and CRLF', `\ufeff${FILE.replaceAll('\n', '\r\n')}`],
  ['as UTF-16', Buffer.from(`\ufeff${FILE}`, 'utf16le')],
  ['as big-endian UTF-16', Buffer.from(`\ufeff${FILE}`, 'utf16le').swap16()],
  ['as UTF-16 without a BOM', Buffer.from(FILE, 'utf16le')],
])('a file saved %s reads the same', (_, file) => {
  const folder = scratchFolder();
  const expected = {
    port: 8080,
    data: join(folder, 'école'),
    allowedOrigins: ['http://a.example'],
    memberTrust: 'everything',
  };
  expect(optionsOf([], file, folder)).toMatchObject(expected);
});

test('a flag wins over the environment, and that over the file', () => {
  vi.stubEnv('POTLUCK_PORT', '2');
  vi.stubEnv('POTLUCK_TRUST_MEMBERS', 'False');
  vi.stubEnv('POTLUCK_ALLOW_ORIGIN', 'http://b.example, http://c.example');
  vi.stubEnv('POTLUCK_IGNORE_PARAMETERS', 'https://b.example=Expires,Sig https://b.example=Key');
  expect(optionsOf(['--port', '1'], FILE)).toMatchObject({
    port: 1,
    memberTrust: 'media',
    allowedOrigins: ['http://b.example', 'http://c.example'],
    ignoredParameters: [{ origin: 'https://b.example', names: ['Expires', 'Sig', 'Key'] }],
  });
});

test.each([
  ['{"prot": 1}', /"prot" in .*host\.json is not an option\. The options are: listen, port/],
  ['{"port": 1, "port": 2}', /"port" in .* is given twice/],
  ['{"port": [1, 2]}', /"port" in .* takes one value/],
  ['{"port": "http"}', /"port" in .* A port is a whole number/],
  ['{"listen": "127.0.0.1:80"}', /Give an IP address without a port/],
  ['{"allow-origin": "wiki.example"}', /An origin looks like/],
  ['{"allow-origin": "https://wiki.example/page"}', /Did you mean https:\/\/wiki\.example\?/],
  ['{"data": "host.json"}', /That is a file, not a folder/],
  ['{"json": "maybe"}', /either true or false/],
  ['{\n"port": 1,\n}', /is not JSON at line 3/],
  ['', /is empty/],
  ['[]', /must hold one object/],
  [Buffer.from('{"data": "é"}', 'latin1'), /neither UTF-8 nor UTF-16/],
  ['{"tls-cert": "a.pem"}', /--tls-cert and --tls-key go together/],
  ['{"turn": "turn:relay.example"}', /--turn and --turn-secret go together/],
  ['{"turn": "relay.example"}', /looks like turn:relay\.example:3478/],
  ['{"trust-members": true, "witness-everything": true}', /exclude each other/],
  ['{"trust-proxy": "10.0.0.0/40"}', /address or a range/],
  ['{"ignore-parameters": "https://a.example"}', /origin and names/],
  ['{"redis": "hunter2@db"}', /^(?!.*hunter2).*looks like redis:/],
  ['{"redis": "redis://:50%off@db"}', /write a % in the password as %25/],
])('the mistake in %s is named', (file, message) => {
  expect(() => optionsOf([], file)).toThrow(message);
});
