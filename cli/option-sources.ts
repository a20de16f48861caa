import { dirname, resolve } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { InputError } from '../platform/input-error.ts';
import { readConfigFile } from './config-file.ts';

const SWITCH_WORDS = new Map([
  ...['true', '1', 'yes', 'on'].map((word) => [word, true] as const),
  ...['false', '0', 'no', 'off'].map((word) => [word, false] as const),
]);

const HELP = `
A setting can also come from the environment (--data as POTLUCK_DATA; several values apart by spaces) or from the
JSON file that --config names ({"data": "./swarm"}; several values as a list). A flag wins, then the environment.`;

const repeatableParsers = new WeakSet<object>();
const flagsOnly = new WeakSet<Option>();

/** The parser for an option that may be given several times. */
export function repeatable<Value>(parse: (text: string) => Value): (text: string, earlier?: Value[]) => Value[] {
  const collect = (text: string, earlier: Value[] = []): Value[] => [...earlier, parse(text)];
  repeatableParsers.add(collect);
  return collect;
}

/** For a switch that changes what a command does, and so must not linger in the environment or in a file. */
export function flagOnly(flags: string, description: string): Option {
  const option = new Option(flags, description);
  flagsOnly.add(option);
  return option;
}

const isRepeatable = ({ parseArg }: Option): boolean => parseArg !== undefined && repeatableParsers.has(parseArg);
const variableOf = (option: Option): string => `POTLUCK_${option.name().toUpperCase().replaceAll('-', '_')}`;
/** `allow-origin`, `allowOrigin` and `ALLOW_ORIGIN` are one key. */
const plain = (key: string): string => key.replace(/[\s_-]/g, '').toLowerCase();

/** The message never quotes the value, which may be a secret. */
function valueOf(option: Option, texts: readonly string[], place: string): unknown {
  try {
    if (texts.length !== 1 && !isRepeatable(option)) throw new InvalidArgumentError('It takes one value, not a list.');
    if (!option.isBoolean()) {
      return texts.reduce<unknown>(
        (earlier, text) => (option.parseArg ? option.parseArg(text, earlier) : text),
        undefined,
      );
    }
    const value = SWITCH_WORDS.get(texts.join().trim().toLowerCase());
    if (value === undefined) throw new InvalidArgumentError('It is either true or false.');
    return value;
  } catch (error) {
    if (error instanceof InvalidArgumentError) throw new InputError('option', `${place} is invalid. ${error.message}`);
    throw error;
  }
}

function textsInFile(option: Option, value: unknown, path: string, place: string): string[] {
  return [value].flat().map((item) => {
    if (!['string', 'number', 'boolean'].includes(typeof item)) {
      throw new InputError('option', `${place} is invalid. It takes text, a number, true or false.`);
    }
    const text = String(item).trim();
    return text !== '' && /<(DIR|FILE)>/.test(option.flags) ? resolve(dirname(path), text) : text;
  });
}

function applyFile(command: Command, path: string, others: readonly Command[]): void {
  const known = [command, ...others]
    .flatMap(({ options }) => options)
    .filter((option) => option.name() !== 'config' && !flagsOnly.has(option));
  const seen = new Set<Option>();
  for (const [key, value] of readConfigFile(path)) {
    const option = known.find((candidate) => plain(candidate.name()) === plain(key));
    const place = `${JSON.stringify(key)} in ${path}`;
    if (!option) {
      const names = [...new Set(known.map((candidate) => candidate.name()))].join(', ');
      throw new InputError('option', `${place} is not an option. The options are: ${names}.`);
    }
    if (seen.has(option)) throw new InputError('option', `${place} is given twice.`);
    seen.add(option);
    if (!command.options.includes(option) || isSet(command, option) || value === null) continue;
    const parsed = valueOf(option, textsInFile(option, value, path, place), place);
    command.setOptionValueWithSource(option.attributeName(), parsed, 'config');
  }
}

function isSet(command: Command, option: Option): boolean {
  return ['cli', 'env'].includes(command.getOptionValueSource(option.attributeName()) ?? '');
}

function applyEnvironment(command: Command): void {
  for (const option of command.options) {
    const text = process.env[variableOf(option)]?.trim();
    if (!text || isSet(command, option) || flagsOnly.has(option)) continue;
    const texts = isRepeatable(option) ? text.split(/,?\s+|,(?=\w+:\/\/)/) : [text];
    command.setOptionValueWithSource(option.attributeName(), valueOf(option, texts, variableOf(option)), 'env');
  }
}

/**
 * Lets each of the command's options come from the environment or from a file too. A `<DIR>` or `<FILE>` in the file is
 * relative to the file. The options of `others` are passed over there, so that those commands can share one file.
 */
export function withOptionSources(command: Command, ...others: Command[]): Command {
  return command
    .option('--config <FILE>', 'read options from this JSON file')
    .addHelpText('after', HELP)
    .hook('preAction', () => {
      try {
        applyEnvironment(command);
        const { config } = command.opts<{ config?: string }>();
        if (config !== undefined) applyFile(command, config, others);
      } catch (error) {
        if (error instanceof InputError) command.error(`error: ${error.message}`);
        throw error;
      }
    });
}
