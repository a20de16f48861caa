/** Packs the built extensions and their source for the stores, into the folder given or `dist/store/`. */
import { execFileSync, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import project from '../package.json' with { type: 'json' };
import { BUILDS } from '../signaling/web/downloads.ts';
import { zipFiles, zipFolder } from '../signaling/web/zip.ts';

/** Every member downloads it over the thin uplink. */
const MAX_EXTENSION_BYTES = 400_000;
const [folder = 'dist/store'] = process.argv.slice(2);

function fail(message: string): never {
  console.error(message);
  process.exit(1);
}

async function save(name: string, zip: Uint8Array): Promise<void> {
  const path = join(folder, `potluck-${name}-${project.version}.zip`);
  await writeFile(path, zip);
  console.log(`${createHash('sha256').update(zip).digest('hex')}  ${path} (${Math.ceil(zip.length / 1000)} KB)`);
}

function lintFirefox(): void {
  const lint = ['lint', '--warnings-as-errors', '--no-config-discovery', '--source-dir', 'dist/firefox'];
  const { status } = spawnSync(process.execPath, ['node_modules/web-ext/bin/web-ext.js', ...lint], {
    stdio: 'inherit',
    env: { ...process.env, NO_UPDATE_NOTIFIER: '1' },
  });
  if (status !== 0) fail('web-ext finds fault with the extension for Firefox.');
}

/** Only what git tracks, so that no stray key or log is handed to a store. */
function sourceFiles(): string[] {
  const tracked = execFileSync('git', ['ls-files', '-z'], { encoding: 'utf8' }).split('\0');
  return tracked.filter((name) => existsSync(name));
}

lintFirefox();
await mkdir(folder, { recursive: true });
for (const build of BUILDS) {
  const zip = await zipFolder(join('dist', build));
  if (zip.length >= MAX_EXTENSION_BYTES) {
    fail(`The extension for ${build} packs to ${zip.length} bytes, and must stay under ${MAX_EXTENSION_BYTES}.`);
  }
  await save(build, zip);
}
if (existsSync('.git')) await save('source', await zipFiles('.', sourceFiles()));
else console.warn('This is no git checkout, so no source package is made.');
