/** Usage: npm run bench -- [--rounds N] [--chart FILE.svg] [--recording FILE]... [NAME]... It fails when a target is missed. Linux only. */
import { writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { Rig } from '../../rig/rig.ts';
import { readRecording } from '../pages/recordings.ts';
import { chartOf } from './chart.ts';
import { crowd, fetchFirst } from './class/class.ts';
import { costs } from './costs.ts';
import { download } from './download.ts';
import { type Benchmark, type Figure, isMet, rowOf, TABLE_HEAD } from './figures.ts';
import { frozen } from './frozen.ts';
import { largeBodies } from './large-bodies.ts';
import { manyObjects } from './many-objects.ts';
import { pages, revisit, sealing, tabs } from './pages.ts';
import { proxy } from './proxy.ts';
import { quiet } from './quiet.ts';
import { smallObject } from './small-object.ts';
import { transfer } from './transfer.ts';
import { viewers } from './viewers.ts';

const BENCHMARKS = new Map<string, Benchmark>(
  Object.entries({
    crowd,
    'fetch-first': fetchFirst,
    pages,
    sealing,
    revisit,
    tabs,
    transfer,
    'small-object': smallObject,
    viewers,
    proxy,
    costs,
    'many-objects': manyObjects,
    download,
    'large-bodies': largeBodies,
    frozen,
    quiet,
  }),
);

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: 'string', default: '5' },
    chart: { type: 'string' },
    recording: { type: 'string', multiple: true, default: [] },
  },
});
const rounds = Number(values.rounds);
if (!Number.isInteger(rounds) || rounds < 1) throw new Error('--rounds takes a whole number.');
const chosen = (positionals.length > 0 ? positionals : [...BENCHMARKS.keys()]).map((name) => {
  const benchmark = BENCHMARKS.get(name);
  if (!benchmark) throw new Error(`There is no benchmark "${name}". There are: ${[...BENCHMARKS.keys()].join(', ')}.`);
  return benchmark;
});
const recordings = await Promise.all(
  values.recording.map((path) => readRecording(resolve(process.env.INIT_CWD ?? '', path))),
);

// The driver would otherwise have the browser keep a copy of every body that the extension's worker fetches.
process.env.PLAYWRIGHT_DISABLE_SERVICE_WORKER_NETWORK = '1';
const figures: Figure[] = [];
console.log(TABLE_HEAD);
try {
  for (const benchmark of chosen) {
    const rig = await Rig.create();
    try {
      for await (const figure of benchmark(rig, rounds, recordings)) {
        figures.push(figure);
        console.log(rowOf(figure));
      }
    } finally {
      await rig.close();
    }
  }
} finally {
  for (const { name, notes } of figures)
    if (notes) console.log(`\n${name}\n${notes.map((note) => `- ${note}`).join('\n')}`);
}
if (values.chart) await writeFile(values.chart, chartOf(figures));
process.exitCode = figures.every(isMet) ? 0 : 1;
