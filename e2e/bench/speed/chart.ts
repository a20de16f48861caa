import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';
import { type Figure, isMet, median, outcomesOf } from './figures.ts';

/** The figures that are ratios of times, all as "times as fast", with their spreads and targets. */
export function chartOf(figures: readonly Figure[]): string {
  const bars = figures
    .filter(({ unit, measure }) => unit === 'ms' && measure !== 'more')
    .map((figure) => {
      const speeds = outcomesOf({ ...figure, measure: 'as fast' });
      return {
        name: `${figure.name.replaceAll(/`| \(.*\)/g, '')}\nagainst ${figure.baseline}`,
        speed: median(speeds),
        least: Math.min(...speeds),
        most: Math.max(...speeds),
        target: figure.atLeast ?? 1 / (figure.atMost ?? NaN),
        colour: isMet(figure) ? '#2e7d5b' : '#c2562b',
      };
    });
  const chart = Plot.plot({
    document: parseHTML('<html></html>').document,
    width: 790,
    height: 36 * bars.length + 60,
    marginLeft: 320,
    marginBottom: 40,
    style: { background: 'white', color: '#222', fontSize: '12px' },
    x: {
      label: 'Times as fast as the baseline. The black mark is the target.',
      labelAnchor: 'center',
      labelArrow: false,
      grid: true,
      type: 'log',
      ticks: [0.5, 1, 2, 5, 10, 20],
      tickFormat: String,
    },
    y: { label: null, domain: bars.map(({ name }) => name) },
    marks: [
      Plot.barX(bars, { x1: 1, x2: 'speed', y: 'name', fill: 'colour', insetTop: 3, insetBottom: 3 }),
      Plot.ruleY(bars, { x1: 'least', x2: 'most', y: 'name' }),
      Plot.tickX(bars, { x: 'target', y: 'name', strokeWidth: 3 }),
    ],
  });
  chart.setAttribute('xmlns', 'http://www.w3.org/2000/svg');
  return `${chart.outerHTML}\n`;
}
