#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import manifest from '../package.json' with { type: 'json' };
import { InputError } from '../platform/input-error.ts';
import { addHostCommand } from './host-command.ts';
import { addOwnerCommands } from './owner-commands.ts';
import { addPeerCommand } from './peer-command.ts';
import { addWarmCommand } from './warm-command.ts';

const EXIT_FAILURE = 1;
const EXIT_USAGE = 2;

const program = new Command('potluck')
  .description(manifest.description)
  .version(manifest.version)
  .exitOverride()
  .showHelpAfterError('Add --help to see the options.')
  .addHelpText(
    'after',
    '\nExamples:\n  potluck host          start a swarm and print its invite\n  potluck host --help   all that a host can do',
  );
addOwnerCommands(program, addHostCommand(program));
addPeerCommand(program);
addWarmCommand(program);

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    // Commander has printed the help, the version or the mistake already.
    process.exitCode = error.exitCode === 0 ? 0 : EXIT_USAGE;
  } else {
    process.stderr.write(`error: ${error instanceof Error ? error.message : String(error)}\n`);
    process.exitCode = error instanceof InputError && error.code === 'option' ? EXIT_USAGE : EXIT_FAILURE;
  }
}
