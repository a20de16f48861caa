import { existsSync } from 'node:fs';
import { readdir, readFile, stat } from 'node:fs/promises';
import { join, sep } from 'node:path';
import { type Zippable, zipSync } from 'fflate';

export const BUILDS = ['chrome', 'firefox'] as const;
export type Build = (typeof BUILDS)[number];

export const downloadName = (build: Build): string => `potluck-${build}.zip`;

async function zipFolder(folder: string): Promise<Uint8Array> {
  const files: Zippable = {};
  for (const name of (await readdir(folder, { recursive: true })).sort()) {
    const path = join(folder, name);
    if ((await stat(path)).isFile()) files[name.replaceAll(sep, '/')] = await readFile(path);
  }
  return zipSync(files);
}

/** The extension that came with this command, packed when it is first asked for. */
export class Downloads {
  private readonly packed = new Map<Build, Promise<Uint8Array>>();

  constructor(private readonly distFolder: string | undefined) {}

  has(build: Build): boolean {
    return this.distFolder !== undefined && existsSync(join(this.distFolder, build, 'manifest.json'));
  }

  async zipOf(build: Build): Promise<Uint8Array | undefined> {
    if (this.distFolder === undefined || !this.has(build)) return undefined;
    const packing = this.packed.get(build) ?? zipFolder(join(this.distFolder, build));
    this.packed.set(build, packing);
    packing.catch(() => this.packed.delete(build));
    return packing;
  }
}
