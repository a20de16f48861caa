/** Renders the logo at each size that the manifest and the toolbar use. Run `npx tsx scripts/draw-icons.ts` after changing it. */
import { readFileSync, writeFileSync } from 'node:fs';
import { Resvg } from '@resvg/resvg-js';

const logo = readFileSync(new URL('../extension/ui/logo.svg', import.meta.url), 'utf8');

/** The states differ in shape as well as colour: a cold pot has no steam, and a sharing one wears a dot. */
const off = logo
  .replace('#c8481b', '#857c75')
  .replace(/<path fill="none".*?\/>/, '')
  .replace('<path', '<path transform="translate(0 -5)"');
const sharing = logo.replace(
  '</svg>',
  '<circle cx="24" cy="8" r="7" fill="#19a956" stroke="#fff" stroke-width="2"/></svg>',
);

function draw(name: string, svg: string, sizes: number[]): void {
  for (const size of sizes) {
    const image = new Resvg(svg, { fitTo: { mode: 'width', value: size }, font: { loadSystemFonts: false } }).render();
    writeFileSync(new URL(`../public/icons/${name}-${size}.png`, import.meta.url), image.asPng());
  }
}

draw('icon', logo, [16, 32, 48, 128]);
draw('off', off, [16, 32]);
draw('sharing', sharing, [16, 32]);
