import { execFile, spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { cp, mkdir, readFile, symlink, writeFile } from 'node:fs/promises';
import { basename, delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { firstLine, own } from '../network/namespaces.ts';
import type { Rig } from '../rig/rig.ts';

export const ROOT = fileURLToPath(new URL('../../', import.meta.url));

/** Resolves with what the program printed. It has a user's settings and path, not those of an npm script. */
export async function outputOf(program: string, args: string[], cwd: string, env: object = {}): Promise<string> {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('npm_'));
  const PATH = process.env.PATH?.split(delimiter)
    .filter((folder) => basename(folder) !== '.bin')
    .join(delimiter);
  return (await promisify(execFile)(program, args, { cwd, env: { ...Object.fromEntries(inherited), PATH, ...env } }))
    .stdout;
}

interface LockedPackage {
  readonly dev?: boolean;
  readonly devOptional?: boolean;
  readonly bin?: Record<string, string>;
}

/** The tests have no network, so npm is to find in place what it would download, and nothing that only a build needs. */
async function layOutDependencies(folder: string): Promise<void> {
  const lock = await readFile(join(ROOT, 'package-lock.json'), 'utf8');
  const { packages } = JSON.parse(lock) as { packages: Record<string, LockedPackage> };
  for (const [path, { dev, devOptional, bin = {} }] of Object.entries(packages)) {
    if (path === '' || dev || devOptional || !existsSync(join(ROOT, path))) continue;
    await cp(join(ROOT, path), join(folder, path), {
      recursive: true,
      filter: (from) => basename(from) !== 'node_modules',
    });
    // npm takes a package without its commands for a damaged one.
    const commands = join(folder, path.replace(/(.*node_modules).*/, '$1'), '.bin');
    await mkdir(commands, { recursive: true });
    for (const [name, file] of Object.entries(bin)) await symlink(join(folder, path, file), join(commands, name));
  }
}

/** `potluck` as `npm pack` and `npm install` leave it, outside the checkout. */
export class InstalledCommand {
  private constructor(
    private readonly rig: Rig,
    private readonly path: string,
  ) {}

  static async install(rig: Rig): Promise<InstalledCommand> {
    const folder = join(rig.folder, 'installed');
    await mkdir(folder);
    await writeFile(join(folder, 'package.json'), '{}');
    // Without scripts it packs the build that is under test, and does not replace it.
    const flags = [
      '--offline',
      '--ignore-scripts',
      '--no-audit',
      '--no-update-notifier',
      '--cache',
      join(rig.folder, 'npm'),
    ];
    const packing = outputOf('npm', ['pack', ...flags, '--loglevel=error', '--pack-destination', folder], ROOT);
    const [tarball] = await Promise.all([packing, layOutDependencies(folder)]);
    await outputOf('npm', ['install', ...flags, `./${tarball.trim()}`], folder);
    return new InstalledCommand(rig, join(folder, 'node_modules', '.bin', 'potluck'));
  }

  run(...args: string[]): Promise<string> {
    return outputOf(this.path, args, this.rig.folder);
  }

  /** Resolves with the line of JSON that it prints when it is ready. */
  async start<Ready>(command: 'host' | 'peer', ...flags: string[]): Promise<Ready> {
    const { folder, certificateFile } = this.rig;
    const args = [command, '--port', '0', '--data', command, '--json', ...flags];
    const child = spawn(this.path, args, {
      cwd: folder,
      env: { ...process.env, NODE_EXTRA_CA_CERTS: certificateFile },
    });
    return JSON.parse(await firstLine(own(this.rig, child))) as Ready;
  }
}
