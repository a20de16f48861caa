import { rmSync } from 'node:fs';
import { cp, mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { launchFirefox } from './firefox-launch.ts';

let template: Promise<string> | undefined;

async function makeTemplate(): Promise<string> {
  const profile = await mkdtemp(join(tmpdir(), 'potluck-firefox-'));
  process.once('exit', () => rmSync(profile, { recursive: true, force: true }));
  const browser = await launchFirefox(profile);
  await browser.newPage();
  await browser.close();
  return profile;
}

/** A profile that has seen no page and no extension, but is past Firefox's first start, which costs twice a later one. */
export async function newFirefoxProfile(parent: string): Promise<string> {
  const profile = await mkdtemp(join(parent, 'firefox-'));
  await cp(await (template ??= makeTemplate()), profile, {
    recursive: true,
    filter: (path) => basename(path) !== 'lock',
  });
  return profile;
}
