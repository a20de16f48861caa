import { basename } from 'node:path';
import { InputError } from '../../platform/input-error.ts';
import { readUnzipped, rowsOf } from './table-file.ts';

export interface TraceRequest {
  /** Since the first request. */
  readonly atMs: number;
  readonly client: string;
  readonly url: string;
  readonly bytes: number;
}

export interface Trace {
  /** For the head of any report, which must say when the workload is generated. */
  readonly label: string;
  /** In order of time. */
  readonly requests: readonly TraceRequest[];
}

const COLUMNS = ['time', 'client', 'method', 'url', 'status', 'bytes'];

/** Reads an access log: tab-separated under a header line, times in epoch seconds, gzipped or not. */
export function readTrace(path: string): Trace {
  return { label: basename(path), requests: parseTrace(readUnzipped(path, 'trace')) };
}

/** Keeps each GET that was answered with status 200 and a body. */
export function parseTrace(file: Buffer): TraceRequest[] {
  const [header, ...rows] = rowsOf(file);
  const names = header?.cells.map((name) => name.toLowerCase()) ?? [];
  const missing = COLUMNS.filter((column) => !names.includes(column));
  if (missing.length > 0) {
    throw new InputError('columns', `The trace's first line lacks these tab-separated columns: ${missing.join(', ')}.`);
  }

  const requests = rows.flatMap(({ line, cells }) => {
    const text = (column: string): string => cells[names.indexOf(column)] ?? '';
    const number = (column: string, form = /^\d+$/): number => {
      if (form.test(text(column))) return Number(text(column));
      throw new InputError('number', `Line ${line} of the trace: ${column} is "${text(column)}", not a plain number.`);
    };
    if (!/^[a-z-]+$/i.test(text('method'))) {
      throw new InputError('method', `Line ${line} of the trace: ${JSON.stringify(text('method'))} is not a method.`);
    }
    if (number('status') !== 200 || text('method').toUpperCase() !== 'GET' || text('bytes') === '-') return [];
    const atMs = number('time', /^\d+(\.\d+)?$/) * 1000;
    return number('bytes') > 0 ? [{ atMs, client: text('client'), url: text('url'), bytes: number('bytes') }] : [];
  });
  const [first] = requests.sort((a, b) => a.atMs - b.atMs);
  if (!first) throw new InputError('empty', 'The trace has no GET that was answered with status 200 and a body.');
  return requests.map((request) => ({ ...request, atMs: request.atMs - first.atMs }));
}

/** One request a second, with Zipf popularity (exponent 0.8) and sizes spread log-uniformly from 500 B to 500 KB. */
export function zipfTrace({ requests = 30_000, urls = 2000, clients = 2000, seed = 1 } = {}): Trace {
  let state = seed;
  const fraction = (): number => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
  let totalWeight = 0;
  const objects = Array.from({ length: urls }, (_, rank) => ({
    url: `/${rank}`,
    bytes: Math.round(500 * 1000 ** fraction()),
    weightSoFar: (totalWeight += (rank + 1) ** -0.8),
  }));
  return {
    label: `generated Zipf workload (seed ${seed})`,
    requests: Array.from({ length: requests }).flatMap((_, second) => {
      const drawn = fraction() * totalWeight;
      const object = objects.find(({ weightSoFar }) => weightSoFar > drawn);
      const client = String(Math.floor(fraction() * clients));
      return object ? [{ atMs: second * 1000, client, url: object.url, bytes: object.bytes }] : [];
    }),
  };
}
