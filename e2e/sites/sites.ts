import { fileURLToPath } from 'node:url';
import type { Origin } from '../rig/origin.ts';

export interface Site {
  /** The package whose files it is, served under `/NAME/`. */
  readonly name: string;
  readonly page: string;
  /** Files that the package does not have. */
  readonly files?: Readonly<Record<string, string>>;
  /** An expression that becomes true once the site has done its work. */
  readonly works: string;
}

const HEAD = '<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,">';
const API = {
  openapi: '3.0.0',
  info: { title: 'Pantry', version: '1' },
  paths: { '/pots': { get: { summary: 'List the pots', responses: { 200: { description: 'The pots' } } } } },
};

export const SITES: readonly Site[] = [
  {
    name: 'swagger-ui-dist',
    page: 'page.html',
    files: {
      'api.json': JSON.stringify(API),
      'page.html': `${HEAD}<link rel="stylesheet" href="swagger-ui.css"><div id="ui"></div>
        <script src="swagger-ui-bundle.js"></script><script src="swagger-ui-standalone-preset.js"></script>
        <script>SwaggerUIBundle({ url: 'api.json', dom_id: '#ui', validatorUrl: null, layout: 'StandaloneLayout',
          presets: [SwaggerUIBundle.presets.apis, SwaggerUIStandalonePreset] })</script>`,
    },
    works: `document.querySelector('.opblock-summary-description')?.textContent === 'List the pots'`,
  },
  {
    name: 'monaco-editor',
    page: 'page.html',
    files: {
      'page.html': `${HEAD}<div id="editor" style="height: 200px"></div><script src="min/vs/loader.js"></script>
        <script>require.config({ paths: { vs: new URL('min/vs', location).href } });
          require(['vs/editor/editor.main'], () => monaco.editor.create(editor, { language: 'json', value: '{"pot": }' }))</script>`,
    },
    // It is a worker that finds the mistake.
    works: `window.monaco?.editor?.getModelMarkers({}).length > 0`,
  },
  {
    name: 'katex',
    page: 'page.html',
    files: {
      'page.html': String.raw`${HEAD}<link rel="stylesheet" href="dist/katex.min.css">
        <script src="dist/katex.min.js"></script><script src="dist/contrib/auto-render.min.js"></script>
        <body>$$\int_0^\infty e^{-x^2} dx = \frac{\sqrt\pi}{2} \in \mathbb{R}, \mathcal{L}$$<script>renderMathInElement(document.body)</script>`,
    },
    works: `document.fonts.status === 'loaded' && [...document.fonts].filter((face) => face.status === 'loaded').length >= 4`,
  },
  { name: 'reveal.js', page: 'demo.html', works: `document.querySelector('.reveal.ready .hljs') !== null` },
];

export function publishSites(origin: Origin): void {
  for (const { name, files = {} } of SITES) {
    origin.mount(`/${name}/`, fileURLToPath(new URL(`../../node_modules/${name}/`, import.meta.url)));
    for (const [path, body] of Object.entries(files)) origin.set(`/${name}/${path}`, { body });
  }
}
