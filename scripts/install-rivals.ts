/** Installs what the benchmarks compare Potluck with. No install script is run: only their built files are used. */
import { spawnSync } from 'node:child_process';

const flags = [
  '--ignore-scripts',
  '--no-package-lock',
  '--no-audit',
  '--no-fund',
  '--omit=optional',
  '--loglevel=error',
];
// The npm that runs this, since a dependency puts a much older one first on the path.
const npm = process.env.npm_execpath;
if (!npm) throw new Error('Run this through "npm run bench".');
const { status } = spawnSync(process.execPath, [npm, 'install', '--prefix', 'e2e/bench/rivals', ...flags], {
  stdio: ['ignore', 'ignore', 'inherit'],
});
process.exitCode = status ?? 1;
