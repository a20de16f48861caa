import { basename } from 'node:path';
import { InputError } from '../../platform/input-error.ts';
import { seededRandom } from '../../testing/seeded-random.ts';
import { readUnzipped, rowsOf } from './table-file.ts';

/** Round trips between places. Machines are dealt out over the places. */
export interface Latencies {
  /** For the head of any report, which must say when they are generated. */
  readonly label: string;
  readonly roundTripsMs: readonly (readonly number[])[];
}

export const LAN: Latencies = { label: 'a LAN', roundTripsMs: [[0]] };

/** Reads a square matrix of round trips in milliseconds: tab-separated, without a header, gzipped or not. */
export function readLatencies(path: string): Latencies {
  return { label: basename(path), roundTripsMs: parseLatencies(readUnzipped(path, 'latency matrix')) };
}

export function parseLatencies(file: Buffer): number[][] {
  const rows = rowsOf(file);
  if (rows.length === 0) throw new InputError('empty', 'The latency matrix is empty.');
  return rows.map(({ line, cells }) => {
    const values = cells.slice(0, cells.findLastIndex((cell) => cell !== '') + 1);
    const wrong = values.find((cell) => !/^\d+(\.\d+)?(e[+-]?\d+)?$/i.test(cell));
    if (wrong !== undefined) {
      const cause = `${JSON.stringify(wrong.slice(0, 40))} is not a plain number. Separate the numbers with tabs.`;
      throw new InputError('number', `Line ${line} of the latency matrix: ${cause}`);
    }
    if (values.length === rows.length) return values.map(Number);
    const cause = `${values.length} numbers, but the matrix has ${rows.length} rows and must be square.`;
    throw new InputError('shape', `Line ${line} of the latency matrix has ${cause}`);
  });
}

/** Places scattered over a square, with a median round trip of about 135 ms. */
export function generatedLatencies(seed: number, count = 400): Latencies {
  const random = seededRandom(seed);
  const places = Array.from({ length: count }, () => ({ x: random.fraction(), y: random.fraction() }));
  return {
    label: `generated latencies (seed ${seed})`,
    roundTripsMs: places.map((a) => places.map((b) => 260 * Math.hypot(a.x - b.x, a.y - b.y))),
  };
}
