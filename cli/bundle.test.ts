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
  for (const name of new Set(bundled)) expect(notices).toMatch(new RegExp(`^## ${name} - .*\n\n[^#]`, 'm'));
});
