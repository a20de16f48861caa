import type { Case } from '../case.ts';
import { CORS, font, png, script, WASM } from '../samples.ts';

export const LOADING_CASES: readonly Case[] = [
  {
    name: 'modules',
    html: '<script type="module" src="main.js"></script>',
    probe: `const [late, foreign] = [await import('./lib/late.js'), await import('{{other}}/foreign.js')];
      return { ran, late: late.default, foreign: foreign.default };`,
    files: {
      'main.js': { body: `import name from './lib/a.js'; ran.push(name, new URL(import.meta.url).pathname);` },
      'lib/a.js': { body: `export { default } from '../b.js';` },
      'b.js': { body: `export default 'b';` },
      'lib/late.js': { body: 'export default new URL(import.meta.url).pathname;' },
      'other:foreign.js': { body: 'export default new URL(import.meta.url).hostname;', headers: CORS },
    },
    shows: { ran: ['b', '/modules/main.js'], late: '/modules/lib/late.js', foreign: '127.0.0.1' },
  },
  {
    name: 'workers',
    probe: `return {
      classic: await heard(new Worker('classic.js')),
      module: await heard(new Worker('module.js', { type: 'module' })),
      confined: await heard(new Worker('confined.js')),
      shared: await heard(new SharedWorker('shared.js').port),
    };`,
    files: {
      'classic.js': {
        body: `importScripts('imported.js');
          fetch('data.txt').then(async (response) => postMessage([location.pathname, imported, await response.text()]));`,
      },
      'imported.js': { body: `self.imported = 'imported';` },
      'data.txt': { body: 'data' },
      'module.js': { body: `import part from './part.js'; postMessage([part, isSecureContext]);` },
      'part.js': { body: `export default 'part';` },
      'confined.js': {
        body: `try { postMessage(eval('"free"')); } catch (error) { postMessage(error.name); }`,
        headers: { 'content-security-policy': "script-src 'none'" },
      },
      'shared.js': { body: `onconnect = ({ ports }) => ports[0].postMessage('shared');` },
    },
    outcomes: { 'shared.js': 'either' },
    shows: {
      classic: ['/workers/classic.js', 'imported', 'data'],
      module: ['part', true],
      confined: 'EvalError',
      shared: 'shared',
    },
  },
  {
    name: 'wasm',
    probe: `const run = (url) => attempt(async () => (await WebAssembly.instantiateStreaming(fetch(url))).instance.exports.f());
      if (WARMING) await get('mistyped.bin');
      return { answer: await run('a.wasm'), mistyped: await run('mistyped.bin') };`,
    files: { 'a.wasm': { body: WASM }, 'mistyped.bin': { body: WASM } },
    shows: { answer: 42, mistyped: 'TypeError' },
  },
  {
    name: 'styles',
    html: '<link rel="stylesheet" href="css/main.css"><p>text</p>',
    probe: `const [sheet] = document.styleSheets;
      const pathOf = (url) => url.replace(location.origin, '');
      return {
        hrefs: [sheet.href, sheet.cssRules[0].styleSheet.href].map(pathOf), order: styleOf('p', 'order'),
        pictures: [styleOf('body', 'backgroundImage'), styleOf('p', 'backgroundImage')].map(pathOf),
      };`,
    files: {
      'css/main.css': { body: '@import "deep/more.css"; body { background: url(../a.png) }' },
      'css/deep/more.css': { body: 'p { order: 4; background: url(b.png) }' },
      'a.png': png(1),
      'css/deep/b.png': png(2),
    },
    shows: {
      hrefs: ['/styles/css/main.css', '/styles/css/deep/more.css'],
      order: '4',
      pictures: ['url("/styles/a.png")', 'url("/styles/css/deep/b.png")'],
    },
  },
  {
    name: 'fonts',
    html: `<style>@font-face { font-family: own; src: url(own.woff2) }</style><span style="font: 40px own">iiii</span>`,
    probe: `const face = (url) => new FontFace('face', 'url(' + url + ')').load().then(({ status }) => status, () => 'refused');
      await document.fonts.load('40px own');
      return {
        width: document.querySelector('span').offsetWidth,
        open: await face('{{other}}/open.woff2'), closed: await face('{{other}}/closed.woff2'),
      };`,
    files: { 'own.woff2': font(), 'other:open.woff2': font(CORS), 'other:closed.woff2': font() },
    outcomes: { 'other:closed.woff2': 'either' },
    shows: { width: 84, open: 'loaded', closed: 'refused' },
  },
  {
    name: 'frames',
    probe: `return {
      own: await frame('own.html'), foreign: await frame('{{other}}/foreign.html'),
      sandboxed: await frame('sandboxed.html', { sandbox: 'allow-scripts' }),
      reach: await Promise.all([0, 1].map((index) => attempt(() => frames[index].location.pathname))),
    };`,
    files: {
      'own.html': { html: '<script src="own.js"></script>', probe: `return { ran, image: await image('own.png') };` },
      'own.js': script('own'),
      'own.png': png(1),
      'other:foreign.html': {
        html: '<script src="foreign.js"></script>',
        probe: `return { ran, image: await image('foreign.png'), data: await get('foreign.txt') };`,
      },
      'other:foreign.js': script('foreign'),
      'other:foreign.png': png(2),
      'other:foreign.txt': { body: 'foreign' },
      'sandboxed.html': { probe: `return image('sandboxed.png');` },
      'sandboxed.png': png(3),
    },
    outcomes: { 'own.html': 'document', 'other:foreign.html': 'document', 'sandboxed.html': 'document' },
    shows: {
      own: { ran: ['own'], image: { pixel: '255,0,0,255' } },
      foreign: { ran: ['foreign'], image: { pixel: '255,0,0,255' }, data: { type: 'basic' } },
      sandboxed: { width: 3, pixel: 'SecurityError' },
      reach: ['/frames/own.html', 'SecurityError'],
    },
  },
  {
    name: 'service-worker',
    html: '<script src="before.js"></script>',
    probe: `if (WARMING) for (const file of ['made.txt', 'made.png']) await (file.endsWith('png') ? image : get)(file);
      const controlled = new Promise((resolve) => (navigator.serviceWorker.oncontrollerchange = resolve));
      await navigator.serviceWorker.register('worker.js');
      if (!navigator.serviceWorker.controller) await controlled;
      return { ran, made: await get('made.txt'), image: await image('made.png'), relayed: await get('relayed.txt'), ignored: await get('ignored.txt') };`,
    files: {
      'before.js': script('before'),
      'worker.js': {
        body: `onactivate = (event) => event.waitUntil(clients.claim());
          onfetch = (event) => {
            const { url } = event.request;
            if (url.includes('/made.')) event.respondWith(new Response('made by the worker'));
            if (url.endsWith('/relayed.txt')) event.respondWith(fetch(event.request));
          };`,
      },
      'made.txt': { body: 'made by the origin' },
      'made.png': png(1),
      'relayed.txt': { body: 'relayed' },
      'ignored.txt': { body: 'ignored' },
    },
    outcomes: {
      'worker.js': 'unseen',
      'relayed.txt': 'unseen',
      'made.txt': 'either',
      'made.png': 'either',
      'ignored.txt': 'either',
    },
    shows: {
      made: { text: 'made by the worker' },
      image: { type: 'error' },
      relayed: { text: 'relayed' },
      ignored: { text: 'ignored' },
    },
  },
];
