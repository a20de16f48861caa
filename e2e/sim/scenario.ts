import { InputError } from '../../platform/input-error.ts';
import type { Trace } from './trace.ts';
import type { Conditions } from './world.ts';

/** Each list that is given replaces the scenario's own. */
export interface Settings extends Conditions {
  readonly peers?: readonly number[];
  readonly rates?: readonly number[];
  readonly sizes?: readonly number[];
  readonly seconds?: number;
  readonly trace?: Trace;
  /** Keeps only the variants of a scenario with these names. */
  readonly variants?: readonly string[];
  /** Told of each run's figures as soon as it ends. */
  readonly onRow?: (row: Row) => void;
}

export type Row = Readonly<Record<string, string | number>>;

export interface Check {
  readonly what: string;
  readonly value: number;
  readonly target: string;
  readonly met: boolean;
}

export interface Chart {
  readonly title: string;
  readonly x: string;
  readonly y: string;
  readonly logX?: boolean;
  readonly logY?: boolean;
  readonly points: readonly { readonly series: string; readonly x: number; readonly y: number }[];
}

export interface Report {
  readonly method: string;
  readonly rows: readonly Row[];
  readonly checks: readonly Check[];
  readonly charts: readonly Chart[];
}

export type Scenario = (settings: Settings) => Promise<Report>;

export function atMost(what: string, value: number, limit: number): Check {
  return { what, value, target: `at most ${shown(limit)}`, met: value <= limit };
}

export function atLeast(what: string, value: number, limit: number): Check {
  return { what, value, target: `at least ${shown(limit)}`, met: value >= limit };
}

export function shown(value: string | number): string {
  if (typeof value === 'string') return value;
  if (Number.isNaN(value)) return 'none';
  return String(Math.abs(value) >= 1000 ? Math.round(value) : Number(value.toPrecision(4)));
}

/** Runs the points one after another. */
export async function measure<Point, Result extends Row>(
  settings: Settings,
  points: readonly Point[],
  run: (point: Point) => Promise<Result>,
): Promise<Result[]> {
  const rows: Result[] = [];
  for (const point of points) {
    const row = await run(point);
    settings.onRow?.(row);
    rows.push(row);
  }
  return rows;
}

export function chosen<Variant extends { readonly name: string }>(
  { variants }: Settings,
  all: readonly Variant[],
): Variant[] {
  const names = all.map(({ name }) => name);
  const unknown = variants?.find((name) => !names.includes(name));
  if (unknown === undefined) return all.filter(({ name }) => variants?.includes(name) ?? true);
  throw new InputError('variant', `This scenario has no variant "${unknown}". It has ${names.join(', ')}.`);
}
