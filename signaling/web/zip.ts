import { readdir, readFile, stat } from 'node:fs/promises';
import { join, sep } from 'node:path';
import { type Zippable, zipSync } from 'fflate';

/** In local time, as a zip's dates are. */
const FIXED_DATE = new Date(2000, 0, 1, 12);

/** The same files give the same bytes, whatever their dates, their modes and the time zone. */
export async function zipFiles(folder: string, names: readonly string[]): Promise<Uint8Array> {
  const files: Zippable = {};
  for (const name of names.map((path) => path.replaceAll(sep, '/')).sort()) {
    const path = join(folder, name);
    if ((await stat(path)).isFile()) files[name] = await readFile(path);
  }
  return zipSync(files, { level: 9, mtime: FIXED_DATE });
}

export async function zipFolder(folder: string): Promise<Uint8Array> {
  return zipFiles(folder, await readdir(folder, { recursive: true }));
}
