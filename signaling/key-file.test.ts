import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { KEY_FILE, loadKeys } from './key-file.ts';
import { joinedMember, scratchFolder, startTestHost } from './testing/test-host.ts';

test('an invite outlives a restart, and only the owner can read the keys', async () => {
  const data = join(scratchFolder(), 'new', 'folder');
  const before = await startTestHost({ data });
  await before.host.close();
  const { host } = await startTestHost({ data });
  expect(new URL(host.invite).hash).toBe(new URL(before.host.invite).hash);
  await joinedMember({ ...before.invite, hostUrl: host.url });
  expect(statSync(join(data, KEY_FILE)).mode & 0o777).toBe(0o600);
});

test('hosts that start together agree on the keys and leave no draft', async () => {
  const data = scratchFolder();
  const [first, ...others] = await Promise.all([1, 2, 3, 4].map(() => loadKeys(data)));
  expect(others).toEqual([first, first, first]);
  expect(readdirSync(data)).toEqual([KEY_FILE]);
});

test.each(['utf8', 'utf16le'])(
  'a copy saved as %s with a byte-order mark and CRLF reads the same',
  async (encoding) => {
    const data = scratchFolder();
    const keys = await loadKeys(data);
    const path = join(data, KEY_FILE);
    writeFileSync(path, `\ufeff${readFileSync(path, 'utf8').replaceAll('\n', '\r\n')}`, encoding);
    expect(await loadKeys(data)).toEqual(keys);
  },
);

test.each([
  ['', 'is damaged: it is not JSON'],
  ['{"format": 1, "seed": "ab', 'is damaged: it is not JSON'],
  ['{"format": 1, "seed": "ab"}', 'is damaged: "seed" is missing or wrong'],
  ['{"format": 2}', 'was written by a newer Potluck'],
])('the file %j is named in an error and left alone', async (text, problem) => {
  const data = scratchFolder();
  const path = join(data, KEY_FILE);
  writeFileSync(path, text);
  await expect(loadKeys(data)).rejects.toThrow(`${path} ${problem}`);
  expect(readFileSync(path, 'utf8')).toBe(text);
});
