import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { InvalidArgumentError } from 'commander';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { InputError } from '../platform/input-error.ts';
import { scratchFolder } from '../signaling/testing/test-host.ts';
import { FUZZ_RUNS, jumbleOf } from '../testing/jumbles.ts';
import { readConfigFile } from './config-file.ts';
import { parseAddress, parseAddressRange, parseOrigin, parsePort } from './flags.ts';
import { parseBaseUrl, parseIgnoredParameters, parseStunUrl, parseTurnUrl } from './host-flags.ts';
import { parseSiteEntry } from './policy-command.ts';

function valueOrRefusal(parse, Refusal) {
  try {
    return parse();
  } catch (error) {
    expect(error).toBeInstanceOf(Refusal);
    return undefined;
  }
}

const noise = jumbleOf('', '', ' ', '/', ':', '0', '80', '.', '[', ']', '*.', '=', ',', '?', '@', '%', 'A');

test.each([
  ['a port', parsePort, '80'],
  ['an address', parseAddress, '::1'],
  ['a range', parseAddressRange, '10.0.0.0/8'],
  ['an origin', parseOrigin, 'https://a.example:81'],
  ['a base URL', parseBaseUrl, 'https://a.example/b'],
  ['a STUN URL', parseStunUrl, 'stun:a.example:1'],
  ['a TURN URL', parseTurnUrl, 'turn:a.example?transport=tcp'],
  ['a site', parseSiteEntry, '*.a.example'],
  ['ignored parameters', parseIgnoredParameters, 'https://a.example=b,c'],
])('mistyped, %s is refused with a message, or read as a value that reads the same again', (_, parse, sample) => {
  const spelled = (value) => (value.names ? `${value.origin}=${value.names}` : String(value));
  const mistyped = fc
    .tuple(fc.nat(sample.length), noise)
    .map(([at, text]) => sample.slice(0, at) + text + sample.slice(at));
  fc.assert(
    fc.property(mistyped, (text) => {
      const value = valueOrRefusal(() => parse(text), InvalidArgumentError);
      if (value !== undefined) expect(parse(spelled(value))).toEqual(value);
    }),
    FUZZ_RUNS,
  );
});

test('a damaged options file is refused with a message, or read as JSON reads it', () => {
  const path = join(scratchFolder(), 'options.json');
  const sample = Buffer.from('{"port": 80, "site": ["a\\":", "b"], "data": "c:\\\\"}');
  fc.assert(
    fc.property(fc.nat(sample.length - 1), fc.nat(255), (at, byte) => {
      const bytes = Buffer.from(sample).fill(byte, at, at + 1);
      writeFileSync(path, bytes);
      const options = valueOrRefusal(() => readConfigFile(path), InputError);
      if (options) expect(options).toEqual(Object.entries(JSON.parse(bytes.toString())));
    }),
    FUZZ_RUNS,
  );
});
