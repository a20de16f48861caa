import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import type { Origin } from '../../rig/origin.ts';

/** Real libraries, as their packages ship them, uncompressed. */
export const HEAVY_FILES = [
  'reveal.js/dist/reveal.css',
  'reveal.js/dist/theme/black.css',
  'swagger-ui-dist/swagger-ui.css',
  'katex/dist/katex.min.css',
  'reveal.js/dist/reveal.js',
  'reveal.js/dist/plugin/highlight.js',
  'reveal.js/dist/plugin/markdown.js',
  'reveal.js/dist/plugin/notes.js',
  'swagger-ui-dist/swagger-ui-bundle.js',
  'swagger-ui-dist/swagger-ui-standalone-preset.js',
  'katex/dist/katex.min.js',
  'hls.js/dist/hls.min.js',
  'uplot/dist/uPlot.iife.min.js',
].map((path) => ({
  name: basename(path),
  type: path.endsWith('.css') ? 'text/css' : 'text/javascript',
  body: readFileSync(new URL(`../../../node_modules/${path}`, import.meta.url)),
}));

export const PAGE_BYTES = HEAVY_FILES.reduce((sum, { body }) => sum + body.length, 0);

let published = 0;

/** Publishes the page under new URLs, so that no cache has seen it. */
export function publishHeavyPage(origin: Origin): string {
  const folder = `/copy-${published++}`;
  const tags = HEAVY_FILES.map(({ name, body }) => {
    origin.set(`${folder}/${name}`, { body });
    return name.endsWith('.css') ? `<link rel="stylesheet" href="${name}">` : `<script src="${name}"></script>`;
  });
  const body = `<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,">${tags.join('')}`;
  origin.set(`${folder}/index.html`, { body, headers: { 'cache-control': 'no-store' } });
  return `${origin.url}${folder}/index.html`;
}
