/** Renders the logo at each size that the manifest names. Run `npx tsx scripts/draw-icons.ts` after changing it. */
import { readFileSync, writeFileSync } from 'node:fs';
import { Resvg } from '@resvg/resvg-js';

const logo = readFileSync(new URL('../extension/ui/logo.svg', import.meta.url));

for (const size of [16, 32, 48, 128]) {
  const image = new Resvg(logo, { fitTo: { mode: 'width', value: size }, font: { loadSystemFonts: false } }).render();
  writeFileSync(new URL(`../public/icons/icon-${size}.png`, import.meta.url), image.asPng());
}
