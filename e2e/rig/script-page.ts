import { randomBytes } from 'node:crypto';
import type { Page } from '@playwright/test';
import type { Origin } from './origin.ts';

export interface ScriptPage {
  readonly url: string;
  readonly paths: readonly string[];
}

/** A page of scripts, each of which notes that it ran. The default sizes make one chunk, a few, and several. */
export function addScriptPage(origin: Origin, name: string, sizes = [1000, 200_000, 700_000], delayMs = 0): ScriptPage {
  const paths = sizes.map((size, index) => {
    const path = `/${name}/${index}.js`;
    origin.set(path, { body: `/* ${randomBytes(size / 2).toString('hex')} */ ran.push('${path}');` });
    return path;
  });
  const tags = paths.map((path) => `<script src="${path}"></script>`).join('');
  const body = `<!doctype html><link rel="icon" href="data:,"><script>ran = []</script>${tags}`;
  origin.set(`/${name}.html`, { body, delayMs });
  return { url: `${origin.url}/${name}.html`, paths };
}

export function ranScripts(page: Page): Promise<string[]> {
  return page.evaluate('ran');
}
