import { createCipheriv, createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Page } from '@playwright/test';
import { DOWNLOAD_PATH } from '../../extension/download/protocol.ts';
import type { ChromiumMember } from '../rig/chromium-member.ts';
import type { Resource } from '../rig/origin.ts';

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

/** Opens the page that the menu item opens. A browser's context menu cannot be driven from a test. */
export function startDownload(member: ChromiumMember, url: string): Promise<Page> {
  const link = new URLSearchParams({ site: new URL(url).origin, url });
  return member.open(`${member.extensionUrl}${DOWNLOAD_PATH}#${link}`);
}

export async function bytesFrom(page: Page, source: 'peers' | 'here' | 'origin'): Promise<number> {
  return Number(await page.locator(`#bytes-${source}`).getAttribute('data-bytes'));
}

/** A profile that saves downloads inside itself, in `downloads`. */
export async function downloadingProfile(profile: string): Promise<string> {
  await mkdir(join(profile, 'Default'), { recursive: true });
  const preferences = { download: { default_directory: join(profile, 'downloads') } };
  await writeFile(join(profile, 'Default', 'Preferences'), JSON.stringify(preferences));
  return profile;
}

/** The test driver would otherwise take downloads over, and name them itself. */
export async function leaveDownloadsToBrowser({ context }: ChromiumMember): Promise<void> {
  const session = await context.browser()?.newBrowserCDPSession();
  await session?.send('Browser.setDownloadBehavior', { behavior: 'default' });
}

export function savedHash({ profile }: ChromiumMember, fileName: string): Promise<string> {
  return hashOf(createReadStream(join(profile, 'downloads', fileName)));
}
