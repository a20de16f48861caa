import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';
import { type Chart, type Report, shown } from './scenario.ts';

const SKELETON = `<!doctype html><html lang="en"><head><meta charset="utf-8"><title>Potluck simulation</title>
<meta name="viewport" content="width=device-width"><style>
body { font: 15px/1.5 system-ui, sans-serif; max-width: 72rem; margin: 2rem auto; padding: 0 1rem; color: #222 }
table { border-collapse: collapse; display: block; overflow-x: auto; margin: 1rem 0; font-size: 13px }
th, td { padding: 0.2rem 0.6rem; border-bottom: 1px solid #ddd; text-align: left; white-space: nowrap }
figure { display: inline-block; vertical-align: top; margin: 0 1rem 1rem 0 }
figure h2 { font-size: 1rem }
</style></head><body><h1>Potluck simulation</h1></body></html>`;

function plot(document: Document, { title, x, y, logX, logY, points }: Chart): Element {
  const drawn = points.filter((point) => Number.isFinite(point.y) && (!logY || point.y > 0));
  const xs = [...new Set(drawn.map((point) => point.x))];
  const few = xs.length <= 8;
  return Plot.plot({
    document,
    title,
    width: 540,
    height: 320,
    marginLeft: 56,
    marginBottom: 40,
    x: { label: x, type: logX ? 'log' : 'linear', ...(few && { ticks: xs, tickFormat: shown }) },
    y: { label: y, type: logY ? 'log' : 'linear', zero: !logY, grid: true, nice: true },
    color: { legend: true },
    marks: [
      Plot.line(drawn, { x: 'x', y: 'y', stroke: 'series', sort: 'x' }),
      few ? Plot.dot(drawn, { x: 'x', y: 'y', fill: 'series' }) : null,
    ],
  });
}

/** One page that needs no other file and no script. */
export function pageOf(conditions: string, reports: Readonly<Record<string, Report>>): string {
  const { document } = parseHTML(SKELETON);
  const element = (tag: string, ...children: (string | Element)[]): Element => {
    const made = document.createElement(tag);
    made.append(...children);
    return made;
  };
  const table = (head: readonly string[], rows: readonly (readonly (string | number)[])[]): Element =>
    element(
      'table',
      element('tr', ...head.map((name) => element('th', name))),
      ...rows.map((row) => element('tr', ...row.map((cell) => element('td', shown(cell))))),
    );

  document.body.append(element('p', conditions));
  for (const [name, { method, rows, checks, charts }] of Object.entries(reports)) {
    const verdicts = checks.map(({ what, value, target, met }) => [what, value, target, met ? 'PASS' : 'MISS']);
    document.body.append(
      element('h2', name),
      element('p', method),
      ...(verdicts.length > 0 ? [table(['Figure', 'Measured', 'Target', 'Verdict'], verdicts)] : []),
      ...charts
        .filter(({ points }) => new Set(points.map(({ x }) => x)).size > 1)
        .map((chart) => plot(document, chart)),
      table(Object.keys(rows[0] ?? {}), rows.map(Object.values)),
    );
  }
  return `<!doctype html>\n${document.documentElement.outerHTML}\n`;
}
