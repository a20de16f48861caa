import { Command } from 'commander';
import { expect, test } from 'vitest';
import { addPeerCommand } from './peer-command.ts';
import { addWarmCommand } from './warm-command.ts';

function commandOf(add) {
  const program = new Command().exitOverride().configureOutput({ writeErr: () => undefined });
  add(program);
  return program.commands[0];
}

function parsed(add, ...args) {
  return commandOf(add)
    .action(() => undefined)
    .parse(args, { from: 'user' });
}

test('URLs that the shell took from a list saved on Windows read the same', () => {
  const { processedArgs } = parsed(addWarmCommand, '\ufeffhttps://a.example/1\r', 'https://a.example/2\u00a0\r');
  expect(processedArgs).toEqual([['https://a.example/1', 'https://a.example/2']]);
});

test.each([
  ['कक्षा 4', 'कक्षा 4'],
  ['E\u0301cole', 'École'],
])('a region may be named %s', (typed, region) => {
  expect(parsed(addPeerCommand, '--region', typed).opts()).toMatchObject({ region });
});

test('clients are named by an address or a range', () => {
  const { allowClient } = parsed(addPeerCommand, '--allow-client', '192.0.2.7', '--allow-client', 'fd00::/8').opts();
  expect(allowClient.map(([address, bits]) => `${address}/${bits}`)).toEqual(['192.0.2.7/32', 'fd00::/8']);
  expect(() => parsed(addPeerCommand, '--allow-client', '192.0.2/24')).toThrow('address or a range');
});

test("a bare percent sign in the parent's password is named, and the password is not", async () => {
  // Without an invite the region is refused next, so no peer starts whatever becomes of the password.
  const args = ['--parent', 'ann:50%off@127.0.0.1:1', '--region', 'a'];
  await expect(commandOf(addPeerCommand).parseAsync(args, { from: 'user' })).rejects.toThrow(
    /^error: --parent is invalid\. Write a % in the password as %25\.$/,
  );
});
