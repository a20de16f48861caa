// npm runs this before it packs the project, and when it installs it from a git URL. Plain JavaScript, because the
// build's tools may be missing.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';

// `npm ci` is followed by `npm run setup`, which builds. npm 10 runs this even when it is told to ignore scripts.
if (process.env.npm_command === 'ci' || process.env.npm_config_ignore_scripts === 'true') process.exit();

// In this one case npm would link to its temporary clone, remove the clone, and report success.
const { _PACOTE_NO_PREPARE_: isFromGit, npm_config_global: isGlobal, npm_config_install_links: copies } = process.env;
if (isFromGit && isGlobal === 'true' && copies !== 'true') {
  console.error('To install Potluck from git for all folders, run: npm install --global --install-links URL');
  process.exit(1);
}

/** @type {(...args: string[]) => void} */
function npm(...args) {
  // The npm that is running, not an older one that a package has put on the path.
  const { status } = spawnSync(process.execPath, [process.env.npm_execpath ?? '', ...args], { stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}

// For a global install, npm leaves out the packages that the build needs.
if (!existsSync('node_modules/vite')) npm('ci', '--include=dev', '--no-global', '--location=project');
npm('run', 'build');
