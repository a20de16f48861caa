import type { Case } from '../case.ts';
import { png, script } from '../samples.ts';

const SMALL_PAGE = {
  html: '<link rel="stylesheet" href="a.css"><script src="a.js"></script><img src="a.png">',
  probe: `return { ran, order: styleOf('body', 'order'), width: document.images[0].naturalWidth, history: history.length };`,
  files: { 'a.css': { body: 'body { order: 5 }' }, 'a.js': script('a'), 'a.png': png(5) },
  shows: { ran: ['a'], order: '5', width: 5 },
};
const WIDTHS = Array.from({ length: 300 }, (_, index) => index + 1);

/** It must be the first that the reader loads. */
export const FIRST_PAGE: Case = { name: 'first-page', ...SMALL_PAGE };

export const PAGE_CASES: readonly Case[] = [
  {
    name: 'queries',
    probe: `return { one: await get('v?id=1'), two: await get('v?id=2'), widths: [await image('p.png?id=1'), await image('p.png?id=2')] };`,
    files: { 'v?id=1': { body: 'one' }, 'v?id=2': { body: 'two' }, 'p.png?id=1': png(1), 'p.png?id=2': png(2) },
    shows: { one: { text: 'one' }, two: { text: 'two' }, widths: [{ width: 1 }, { width: 2 }] },
  },
  {
    name: 'urls',
    probe: `const seen = [];
      for (const url of ['žluť 日本.txt?q=é#part', 'a%2Fb.txt', 'a/b.txt', 'A/b.txt', '100%25.txt']) seen.push(await get(url));
      return { seen, image: await image('obrázek (1).png?a|b=^*#part') };`,
    files: {
      [encodeURI('žluť 日本.txt?q=é')]: { body: 'letters' },
      'a%2Fb.txt': { body: 'encoded' },
      'a/b.txt': { body: 'slash' },
      'A/b.txt': { body: 'capital' },
      '100%25.txt': { body: 'percent' },
      [`${encodeURI('obrázek (1).png')}?a|b=^*`]: png(7),
    },
    shows: {
      seen: ['letters', 'encoded', 'slash', 'capital', 'percent'].map((text) => ({ text })),
      image: { width: 7 },
    },
  },
  {
    name: 'twice-at-once',
    probe: `return { both: await Promise.all([get('a.txt'), get('a.txt')]) };`,
    files: { 'a.txt': { body: 'twice', delayMs: 50 } },
    shows: { both: [{ text: 'twice' }, { text: 'twice' }] },
  },
  {
    name: 'many-objects',
    html: WIDTHS.map((width) => `<img src="${width}.png">`).join(''),
    probe: 'return { widths: [...document.images].map((element) => element.naturalWidth) };',
    files: Object.fromEntries(WIDTHS.map((width) => [`${width}.png`, png(width)])),
    shows: { widths: WIDTHS },
  },
  {
    name: 'back-and-forward',
    ...SMALL_PAGE,
    files: { ...SMALL_PAGE.files, 'next.html': { ...SMALL_PAGE, html: `${SMALL_PAGE.html}<p>Next</p>` } },
    outcomes: { 'next.html': 'either' },
    steps: [(tab, folderUrl) => tab.goto(`${folderUrl}/next.html`), (tab) => tab.back(), (tab) => tab.forward()],
  },
  { name: 'reload', ...SMALL_PAGE, steps: [(tab) => tab.reload()] },
  {
    name: 'hard-reload',
    ...SMALL_PAGE,
    outcomes: { 'a.css': 'reload', 'a.js': 'reload', 'a.png': 'reload' },
    steps: [(tab) => tab.hardReload()],
  },
];
