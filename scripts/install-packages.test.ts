import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../signaling/testing/test-host.ts';

test('run without npm, as the Dockerfile runs it, it uses the npm on the path', () => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'package-lock.json'), '{}');
  const bin = scratchFolder();
  writeFileSync(join(bin, 'npm'), '#!/bin/sh\necho "$@"\n', { mode: 0o755 });
  const output = execFileSync(process.execPath, [resolve('scripts/install-packages.js')], { cwd, env: { PATH: bin } });
  expect(output.toString()).toBe('ci --include=dev --ignore-scripts\n');
});
