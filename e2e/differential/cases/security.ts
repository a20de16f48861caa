import { type Case, NONCE } from '../case.ts';
import { CORS, integrityOf, NOSNIFF, png, script, svg } from '../samples.ts';

const MARKED = "\uFEFFran.push('marked');\r\n// é\r\n";
const MARKED_STYLE = '\uFEFFbody {\r\n  order: 3;\r\n}\r\n';
const corp = (policy: string): Record<string, string> => ({ 'cross-origin-resource-policy': policy });

export const SECURITY_CASES: readonly Case[] = [
  {
    name: 'integrity',
    html: `<script src="marked.js" integrity="${integrityOf(MARKED)}"></script>
      <link rel="stylesheet" href="marked.css" integrity="${integrityOf(MARKED_STYLE)}">
      <script src="{{other}}/cors.js" crossorigin="anonymous" integrity="${integrityOf(MARKED)}"></script>`,
    probe: `const integrity = WARMING ? '' : '${integrityOf('something else')}';
      const wrong = await load('script', { integrity, src: 'wrong.js' });
      const fetched = await get('wrong.txt', { integrity });
      return { ran, wrong, fetched, order: styleOf('body', 'order') };`,
    files: {
      'marked.js': { body: MARKED },
      'marked.css': { body: MARKED_STYLE },
      'other:cors.js': { body: MARKED, headers: CORS },
      'wrong.js': script('wrong'),
      'wrong.txt': { body: 'wrong' },
    },
    shows: { ran: ['marked', 'marked'], wrong: 'error', fetched: 'TypeError', order: '3' },
  },
  {
    name: 'images-of-a-foreign-sheet',
    html: `<link rel="stylesheet" href="{{other}}/sheet.css"><p></p>`,
    probe: `return { width: document.querySelector('p').offsetWidth };`,
    files: {
      'other:sheet.css': { body: 'p { float: left } p::before { content: url(a.png) }' },
      'other:a.png': png(7),
    },
    shows: { width: 7 },
  },
  {
    name: 'cross-origin',
    html: `<link rel="stylesheet" href="{{other}}/open.css" crossorigin="anonymous">
      <link rel="stylesheet" href="{{other}}/closed.css">`,
    probe: `const messages = [];
      addEventListener('error', ({ message }) => messages.push(message.includes('detail')));
      await load('script', { crossOrigin: 'anonymous', src: '{{other}}/open.js' });
      await load('script', { src: '{{other}}/closed.js' });
      return {
        messages,
        rules: await Promise.all([...document.styleSheets].map((sheet) => attempt(() => sheet.cssRules.length))),
        open: await get('{{other}}/open.txt'),
        credentials: await get('{{other}}/open.txt', { credentials: 'include' }),
        opaque: await get('{{other}}/closed.txt', { mode: 'no-cors' }),
        refused: await get('{{other}}/refused.txt'),
        sameOriginOnly: await get('{{other}}/open.txt', { mode: 'same-origin' }),
      };`,
    files: {
      'other:open.css': { body: 'body { order: 1 }', headers: CORS },
      'other:closed.css': { body: 'body { z-index: 1 }' },
      'other:open.js': { body: 'throw new Error("detail")', headers: CORS },
      'other:closed.js': { body: 'throw new Error("detail")' },
      'other:open.txt': { body: 'open', headers: CORS },
      'other:closed.txt': { body: 'closed' },
      'other:refused.txt': { body: 'refused' },
    },
    outcomes: { 'other:open.txt': 'either', 'other:closed.txt': 'either', 'other:refused.txt': 'either' },
    shows: {
      rules: [1, 'SecurityError'],
      open: { type: 'cors', text: 'open' },
      credentials: 'TypeError',
      opaque: { type: 'opaque', size: 0 },
      refused: 'TypeError',
      sameOriginOnly: 'TypeError',
    },
  },
  {
    name: 'strict-csp',
    headers: {
      'content-security-policy': `default-src 'none'; script-src 'self' 'nonce-${NONCE}'; style-src 'self'; img-src 'self'; connect-src 'self'`,
    },
    html: '<link rel="stylesheet" href="a.css"><script src="a.js"></script><script>ran.push("inline")</script>',
    probe: `return {
      own: await image('a.png'), foreign: await load('script', { src: '{{other}}/b.js' }), fetched: await get('a.txt'),
      order: styleOf('body', 'order'), ran, violations: [...new Set(violations)],
    };`,
    files: { 'a.css': { body: 'body { order: 2 }' }, 'a.js': script('a'), 'a.png': png(3), 'a.txt': { body: 'text' } },
    shows: { own: { width: 3 }, foreign: 'error', order: '2', ran: ['a'], violations: ['script-src-elem'] },
  },
  {
    name: 'canvas',
    probe: `return {
      own: await image('own.png'),
      foreign: await image('{{other}}/foreign.png'),
      unasked: await image('{{other}}/unasked.png'),
      asked: await image('{{other}}/asked.png', { crossOrigin: 'anonymous' }),
      refused: await image('{{other}}/refused.png', { crossOrigin: 'anonymous' }),
    };`,
    files: {
      'own.png': png(1),
      'other:foreign.png': png(2),
      'other:unasked.png': png(3, CORS),
      'other:asked.png': png(4, CORS),
      'other:refused.png': png(5),
    },
    outcomes: { 'other:refused.png': 'either' },
    shows: {
      own: { pixel: '255,0,0,255' },
      foreign: { width: 2, pixel: 'SecurityError' },
      unasked: { width: 3, pixel: 'SecurityError' },
      asked: { pixel: '255,0,0,255' },
      refused: { type: 'error' },
    },
  },
  // In the next three a frame of the other site loads each file first, as it may, so that the swarm has a copy to misuse.
  {
    name: 'corp',
    probe: `const inside = await frame('{{other}}/frame.html');
      if (WARMING) return image('{{other}}/open.png');
      return {
        inside, open: await image('{{other}}/open.png'), origin: await image('{{other}}/origin.png'),
        site: await load('script', { src: '{{other}}/site.js' }), fetched: await get('{{other}}/origin.png', { mode: 'no-cors' }),
      };`,
    files: {
      'other:frame.html': { probe: `return [await image('origin.png'), await load('script', { src: 'site.js' })];` },
      'other:origin.png': png(1, corp('same-origin')),
      'other:site.js': script('site', corp('same-site')),
      'other:open.png': png(2, corp('cross-origin')),
    },
    outcomes: { 'other:frame.html': 'document', 'other:origin.png': 'either', 'other:site.js': 'either' },
    shows: { inside: [{ width: 1 }, 'load'], open: { width: 2 }, origin: { type: 'error' }, site: 'error' },
  },
  {
    name: 'coep',
    headers: { 'cross-origin-embedder-policy': 'require-corp', 'cross-origin-opener-policy': 'same-origin' },
    probe: `return {
      inside: await frame('{{other}}/frame.html'), isolated: crossOriginIsolated, own: await image('own.png'),
      open: await image('{{other}}/open.png'), cors: await image('{{other}}/cors.png', { crossOrigin: 'anonymous' }),
      silent: WARMING || (await image('{{other}}/silent.png')),
    };`,
    files: {
      'other:frame.html': {
        probe: `return image('silent.png');`,
        headers: { 'cross-origin-embedder-policy': 'require-corp', ...corp('cross-origin') },
      },
      'own.png': png(1),
      'other:open.png': png(2, corp('cross-origin')),
      'other:cors.png': png(3, CORS),
      'other:silent.png': png(4),
    },
    outcomes: { 'other:frame.html': 'document', 'other:silent.png': 'either' },
    shows: { isolated: true, inside: { width: 4 }, open: { width: 2 }, cors: { width: 3 }, silent: { type: 'error' } },
  },
  {
    name: 'opaque-blocking',
    probe: `await frame('{{other}}/frame.html');
      if (WARMING) return;
      let exceptions = 0;
      addEventListener('error', () => exceptions++);
      return {
        image: await image('{{other}}/image.html'), markup: await load('script', { src: '{{other}}/markup.html' }),
        json: await load('script', { src: '{{other}}/data.json' }), exceptions,
      };`,
    files: {
      'other:frame.html': { probe: `for (const file of ['image.html', 'markup.html', 'data.json']) await get(file);` },
      'other:image.html': png(1, NOSNIFF),
      'other:markup.html': { body: '<html><body>secret</body></html>' },
      'other:data.json': { body: '{"secret": 1}' },
    },
    outcomes: {
      'other:frame.html': 'document',
      'other:image.html': 'either',
      'other:markup.html': 'either',
      'other:data.json': 'either',
    },
    shows: { image: { type: 'error' }, exceptions: 0 },
  },
  {
    name: 'nosniff',
    probe: `if (WARMING) for (const file of ['script.txt', 'style.txt']) await get(file);
      const loads = [];
      for (const src of ['right.js', 'sniffed.txt', 'script.txt']) loads.push(await load('script', { src }));
      await load('link', { rel: 'stylesheet', href: 'style.txt' });
      return { loads, ran, order: styleOf('body', 'order') };`,
    files: {
      'right.js': script('right', NOSNIFF),
      'sniffed.txt': script('sniffed'),
      'script.txt': script('refused', NOSNIFF),
      'style.txt': { body: 'body { order: 9 }', headers: NOSNIFF },
    },
    outcomes: { 'script.txt': 'either', 'style.txt': 'either' },
    shows: { loads: ['load', 'load', 'error'], ran: ['right', 'sniffed'], order: '0' },
  },
  {
    name: 'svg',
    html: `<object data="object.svg"></object><embed src="embed.svg"><svg><use href="sprite.svg#shape"/></svg>`,
    probe: `const use = document.querySelector('use');
      while (use.getBBox().width === 0) await new Promise((resolve) => setTimeout(resolve, 20));
      return { ran: ran.sort(), used: use.getBBox().width, picture: await image('picture.svg') };`,
    files: {
      'object.svg': { body: svg(1, `<script>parent.eval("ran.push('object')")</script>`) },
      'embed.svg': { body: svg(2, `<script>parent.eval("ran.push('embed')")</script>`) },
      'sprite.svg': { body: svg(3, '<rect id="shape" width="7" height="1"/>') },
      'picture.svg': { body: svg(4) },
    },
    outcomes: { 'object.svg': 'document', 'embed.svg': 'document' },
    shows: { ran: ['embed', 'object'], used: 7, picture: { width: 4 } },
  },
];
