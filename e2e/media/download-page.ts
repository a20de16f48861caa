import { createCipheriv, createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { mkdir, mkdtemp, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Page } from '@playwright/test';
import { downloadPathOf } from '../../extension/download/protocol.ts';
import type { ChromiumMember } from '../rig/chromium-member.ts';
import type { Origin, Resource } from '../rig/origin.ts';
import type { Host, Rig } from '../rig/rig.ts';

const PIECE_BYTES = 64 * 1024;
const AES_BLOCK_BYTES = 16;

/** Any part of an endless stream of noise, so that a file of any size takes no memory. */
function* noise(seed: number, first: number, last: number): Generator<Uint8Array> {
  const counter = Buffer.alloc(AES_BLOCK_BYTES);
  counter.writeUInt32BE(Math.floor(first / AES_BLOCK_BYTES), 12);
  const cipher = createCipheriv('aes-128-ctr', Buffer.alloc(16, seed), counter);
  cipher.update(Buffer.alloc(first % AES_BLOCK_BYTES));
  for (let at = first; at <= last; at += PIECE_BYTES) {
    yield cipher.update(Buffer.alloc(Math.min(PIECE_BYTES, last + 1 - at)));
  }
}

export async function hashOf(pieces: Iterable<Uint8Array> | AsyncIterable<Uint8Array>): Promise<string> {
  const hash = createHash('sha256');
  for await (const piece of pieces) hash.update(piece);
  return hash.digest('hex');
}

export function noiseFile(size: number, seed = 1): Resource & { hash(): Promise<string> } {
  return {
    body: { size, read: (first, last) => noise(seed, first, last) },
    headers: { etag: `"noise-${seed}"`, 'content-type': 'application/octet-stream' },
    hash: () => hashOf(noise(seed, 0, size - 1)),
  };
}

/** The page that the menu item opens. A browser's context menu cannot be driven from a test. */
export function downloadPageFor(url: string): string {
  return downloadPathOf(new URL(url).origin, url);
}

export function startDownload(member: ChromiumMember, url: string): Promise<Page> {
  return member.open(member.extensionUrl + downloadPageFor(url));
}

export async function bytesFrom(page: Page, source: 'peers' | 'here' | 'origin'): Promise<number> {
  return Number(await page.locator(`#bytes-${source}`).getAttribute('data-bytes'));
}

/** A member that shares `origin`, and saves downloads in its profile's folder `downloads`. */
export async function launchDownloader(rig: Rig, host: Host, origin: Origin): Promise<ChromiumMember> {
  const profile = await mkdtemp(join(rig.folder, 'profile-'));
  await mkdir(join(profile, 'Default'));
  const preferences = { download: { default_directory: join(profile, 'downloads') } };
  await writeFile(join(profile, 'Default', 'Preferences'), JSON.stringify(preferences));
  const member = await rig.launch({ profile });
  await member.configure({ consent: true, invite: host.ready.invite, sites: [origin.url] });
  // The test driver would otherwise take downloads over, and name them itself.
  const session = await member.context.browser()?.newBrowserCDPSession();
  await session?.send('Browser.setDownloadBehavior', { behavior: 'default' });
  return member;
}

export function savedHash({ profile }: ChromiumMember, fileName: string): Promise<string> {
  return hashOf(createReadStream(join(profile, 'downloads', fileName)));
}
