import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'vite';
import { expect, test } from 'vitest';
import { scratchFolder } from '../signaling/testing/test-host.ts';

test('the built command carries the licence of each package that is bundled in it', async () => {
  const outDir = scratchFolder();
  const { output } = await build({ configFile: 'vite.cli.config.ts', logLevel: 'error', build: { outDir } });
  const bundled = output
    .flatMap(({ moduleIds = [] }) => moduleIds)
    .flatMap((path) => /.*node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(path)?.[1] ?? []);
  expect(bundled).toContain('fflate');
  const notices = readFileSync(join(outDir, 'licenses.txt'), 'utf8');
  // A few packages name their licence and ship no text of it.
  const named = [...notices.matchAll(/^## (\S+) - \S+ \(.+\)$/gm)].map(([, name]) => name);
  expect(new Set(named)).toEqual(new Set(bundled));
  expect(notices).toMatch(/^## fflate .*\s+MIT License\s+Copyright/m);
});
