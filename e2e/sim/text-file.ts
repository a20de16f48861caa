import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { InputError } from '../../platform/input-error.ts';

/** A file's bytes, gzipped or not. `what` names it in an error. */
export function readUnzipped(path: string, what: string): Uint8Array {
  try {
    const bytes = readFileSync(path);
    return bytes[0] === 0x1f && bytes[1] === 0x8b ? gunzipSync(bytes) : bytes;
  } catch (error) {
    throw new InputError('unreadable', `Cannot read the ${what} ${path}: ${(error as Error).message}`);
  }
}

/** The rows of a tab-separated file that are not empty. */
export function rowsOf(file: Uint8Array): { line: number; cells: string[] }[] {
  const mark = ((file[0] ?? 0) << 8) | (file[1] ?? 0);
  return new TextDecoder(mark === 0xfffe ? 'utf-16le' : mark === 0xfeff ? 'utf-16be' : 'utf-8')
    .decode(file)
    .split(/\r\n?|\n/)
    .map((line, index) => ({
      line: index + 1,
      cells: line.split('\t').map((cell) => cell.trim().replace(/^"(.*)"$/, '$1')),
    }))
    .filter(({ cells }) => cells.some((cell) => cell !== ''));
}
