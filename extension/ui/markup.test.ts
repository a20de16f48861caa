import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';

const PARSES_MARKUP = /innerHTML|outerHTML|insertAdjacentHTML|setHTMLUnsafe|createContextualFragment|document\.write/;

test.each(['../ui', '../popup', '../options', '../download', '../../signaling/web/static'])(
  'no script in %s turns text into markup, so a URL or a name stays text',
  (path) => {
    const folder = new URL(`${path}/`, import.meta.url);
    const scripts = readdirSync(folder, { recursive: true }).filter((name) => /(?<!\.test)\.[jt]s$/.test(name));
    expect(scripts).not.toEqual([]);
    expect(scripts.filter((name) => PARSES_MARKUP.test(readFileSync(new URL(name, folder), 'utf8')))).toEqual([]);
  },
);
