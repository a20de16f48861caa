// Plain JavaScript, because it runs before anything is installed.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';

/** @type {(path: string) => number} */
const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);
if (major < 20 || (major === 20 && minor < 19)) {
  console.error(`Potluck needs Node 20.19 or later, and this is ${process.versions.node}.`);
  process.exit(1);
}

if (changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json')) {
  // No package needs its install script, and one of them reports installs to a third party.
  const args = ['ci', '--include=dev', '--ignore-scripts'];
  // The npm that runs this, if one does, since a dependency puts a much older one first on the path.
  const running = process.env.npm_execpath;
  const { status } = running
    ? spawnSync(process.execPath, [running, ...args], { stdio: 'inherit' })
    : spawnSync(['npm', ...args].join(' '), { stdio: 'inherit', shell: true });
  process.exit(status ?? 1);
}
