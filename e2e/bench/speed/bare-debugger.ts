/** An extension that does the least that any cache on Chrome's debugger must. It shows the browser's own limits. */
import { mkdir, mkdtemp, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Page } from '@playwright/test';
import type { BrowserMember } from '../../rig/browser-member.ts';
import type { Rig } from '../../rig/rig.ts';

const WORKER_FILE = 'service-worker-loader.js';
const MANIFEST = {
  manifest_version: 3,
  name: 'Bare debugger',
  version: '1',
  host_permissions: ['https://*/*'],
  background: { service_worker: WORKER_FILE },
};

const WORKER = `
  let held = {};
  setInterval(chrome.runtime.getPlatformInfo, 10000);
  chrome.runtime.onMessage.addListener(({ type, ask }, _, answer) => void (type === 'hold' && answer((held = ask, null))));
  chrome.debugger.onEvent.addListener(async (target, _, { requestId, request, resourceType, responseStatusCode }) => {
    const send = (method, more) => chrome.debugger.sendCommand(target, 'Fetch.' + method, { requestId, ...more });
    const name = request.url.replace(/.*\\/|\\?.*/g, '');
    if (held[name]) return send('fulfillRequest', { ...held[name], body: held[name].body ?? (await pull(name)) });
    send('continueRequest', { interceptResponse: !responseStatusCode && resourceType !== 'Document' });
  });
  chrome.tabs.onUpdated.addListener(async (tabId, { title }) => {
    if (title !== 'Blank' || !(await chrome.debugger.attach({ tabId }, '1.3').then(() => true, () => false))) return;
    await chrome.debugger.sendCommand({ tabId }, 'Fetch.enable', { patterns: [{ urlPattern: 'http*' }] });
  });`;

export interface HeldFile {
  readonly name: string;
  readonly type: string;
  readonly body: Uint8Array;
}

interface Additions {
  readonly permissions?: readonly string[];
  readonly worker?: string;
  readonly files?: Record<string, string>;
}

/** A folder that stands in for `dist/`. The extension attaches to each tab that shows an origin's blank page. */
export async function buildBareDebugger(
  rig: Rig,
  { permissions = [], worker = '', files }: Additions = {},
): Promise<string> {
  const dist = await mkdtemp(join(rig.folder, 'bare-'));
  await mkdir(join(dist, 'chrome'));
  const manifest = JSON.stringify({ ...MANIFEST, permissions: ['debugger', 'tabs', ...permissions] });
  for (const [name, text] of Object.entries({ ...files, 'manifest.json': manifest, [WORKER_FILE]: WORKER + worker }))
    await writeFile(join(dist, 'chrome', name), text);
  return `${dist}/`;
}

/**
 * These are answered from memory, already in base64, or without a body by the `pull` of the worker's additions. Any other
 * response is paused at its head, and not copied.
 */
export async function hold(
  extension: BrowserMember | undefined,
  files: readonly (Omit<HeldFile, 'body'> & Partial<HeldFile>)[],
): Promise<void> {
  const answers = files.map(({ name, type, body }) => {
    const responseHeaders = [{ name: 'content-type', value: type }];
    return [name, { responseCode: 200, responseHeaders, body: body && Buffer.from(body).toString('base64') }] as const;
  });
  await extension?.ask('hold', Object.fromEntries(answers));
}

/** A tab on an origin's blank page, with a driver attached. */
export async function bareTab(rig: Rig, blankUrl: string, files: readonly HeldFile[] = []): Promise<Page> {
  const browser = await rig.launch({ dist: await buildBareDebugger(rig) });
  await browser.context.grantPermissions(['microphone', 'camera']);
  await hold(browser, files);
  const tab = await browser.context.newPage();
  await tab.goto(blankUrl);
  return tab;
}
