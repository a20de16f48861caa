/** Each turns an option's text into its value, or says what is wrong with it. */
import { InvalidArgumentError } from 'commander';
import { MAX_OBJECT_BYTES } from '../../engine/objects/constants.ts';

const UNIT_BYTES: Readonly<Record<string, number>> = { '': 1, k: 1000, m: 1_000_000 };

export function numberFrom(least: number, most: number, { whole = false } = {}): (text: string) => number {
  return (text) => {
    const value = (whole ? /^\d+$/ : /^\d*\.?\d+$/).test(text.trim()) ? Number(text) : NaN;
    if (value >= least && value <= most) return value;
    throw new InvalidArgumentError(`"${text}" is not a ${whole ? 'whole ' : ''}number from ${least} to ${most}.`);
  };
}

export function parseSize(text: string): number {
  const [, digits, unit = ''] = /^(\d*\.?\d+) ?([km]?)b?$/.exec(text.trim().toLowerCase()) ?? [];
  const bytes = Math.round(Number(digits) * (UNIT_BYTES[unit] ?? NaN));
  if (bytes >= 8 && bytes <= MAX_OBJECT_BYTES) return bytes;
  throw new InvalidArgumentError(
    `"${text}" is not a size from 8 to ${MAX_OBJECT_BYTES} bytes, such as 900, 50k or 1M.`,
  );
}

export function listOf<Value>(parse: (text: string) => Value): (text: string) => Value[] {
  return (text) => text.split(',').map((item) => parse(item));
}
