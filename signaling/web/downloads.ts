import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { strFromU8, unzipSync } from 'fflate';
import type { CrxSigner } from './crx.ts';
import { type Reply, type Routes, text } from './routes.ts';
import { zipFolder } from './zip.ts';

export const BUILDS = ['chrome', 'firefox'] as const;
export type Build = (typeof BUILDS)[number];

/** Relative to the host's URL. */
export const zipPath = (build: Build): string => `download/potluck-${build}.zip`;
export const UPDATE_PATH = 'download/update.xml';
const CRX_PATH = 'download/potluck.crx';

function versionIn(zip: Uint8Array): string {
  const [manifest = new Uint8Array()] = Object.values(
    unzipSync(zip, { filter: ({ name }) => name === 'manifest.json' }),
  );
  return (JSON.parse(strFromU8(manifest)) as { version: string }).version;
}

function updateXml(extensionId: string, crxUrl: string, version: string): string {
  const codebase = crxUrl.replace(/[&<"]/g, (character) => `&#${character.charCodeAt(0)};`);
  return `<?xml version="1.0" encoding="UTF-8"?>
<gupdate xmlns="http://www.google.com/update2/response" protocol="2.0">
  <app appid="${extensionId}"><updatecheck codebase="${codebase}" version="${version}"/></app>
</gupdate>
`;
}

/** The extension that came with this command, packed when it is first asked for. */
export class Downloads {
  private readonly packed = new Map<Build, Promise<Uint8Array>>();
  private crx: Buffer | undefined;

  constructor(
    private readonly distFolder: string | undefined,
    private readonly hostUrl: string,
    private readonly signer: CrxSigner,
  ) {}

  has(build: Build): boolean {
    return this.distFolder !== undefined && existsSync(join(this.distFolder, build, 'manifest.json'));
  }

  get routes(): Routes {
    const { signer, hostUrl } = this;
    const route = (build: Build, type: string, bodyOf: (zip: Uint8Array) => Reply['body']): Routes[string] => ({
      GET: async () => {
        const zip = await this.zipOf(build);
        return zip ? { type, body: bodyOf(zip) } : text(404, 'This host has no copy of that extension.');
      },
    });
    return {
      ...Object.fromEntries(
        BUILDS.map((build) => [`/${zipPath(build)}`, route(build, 'application/zip', (zip) => zip)]),
      ),
      [`/${CRX_PATH}`]: route('chrome', 'application/x-chrome-extension', (zip) => (this.crx ??= signer.sign(zip))),
      [`/${UPDATE_PATH}`]: route('chrome', 'application/xml', (zip) =>
        updateXml(signer.extensionId, `${hostUrl}/${CRX_PATH}`, versionIn(zip)),
      ),
    };
  }

  private async zipOf(build: Build): Promise<Uint8Array | undefined> {
    if (this.distFolder === undefined || !this.has(build)) return undefined;
    const packing = this.packed.get(build) ?? zipFolder(join(this.distFolder, build));
    this.packed.set(build, packing);
    packing.catch(() => this.packed.delete(build));
    return packing;
  }
}
