/** The parts of a Chromium that Playwright does not show: its processes, the worker and the offscreen document. */
import { readFile } from 'node:fs/promises';
import type { CDPSession } from '@playwright/test';
import { OFFSCREEN_PATH } from '../../extension/offscreen/line.ts';
import type { ChromiumMember } from '../rig/chromium-member.ts';

export type Part = 'worker' | 'offscreen';

export interface Heap {
  /** JavaScript's objects, and the browser's own behind them. */
  readonly objectBytes: number;
  readonly bufferBytes: number;
}

interface HeapUsage {
  readonly usedSize: number;
  readonly embedderHeapUsedSize: number;
  readonly backingStorageSize: number;
}

/** An event has no id. */
interface Message {
  readonly id?: number;
  readonly result?: unknown;
  readonly error?: { readonly message: string };
}

async function inBrowser<Result>(
  { context }: ChromiumMember,
  work: (session: CDPSession) => Promise<Result>,
): Promise<Result> {
  const session = await context.browser()?.newBrowserCDPSession();
  if (!session) throw new Error('The browser gives no session of its own.');
  try {
    return await work(session);
  } finally {
    await session.detach();
  }
}

function send(member: ChromiumMember, part: Part, method: string): Promise<unknown> {
  return inBrowser(member, async (session) => {
    const target = (await session.send('Target.getTargets')).targetInfos.find(
      ({ type, url }) =>
        url.startsWith(member.extensionUrl) &&
        (part === 'worker' ? type === 'service_worker' : url.endsWith(OFFSCREEN_PATH)),
    );
    if (!target) throw new Error(`The extension has no ${part}.`);
    const { sessionId } = await session.send('Target.attachToTarget', { targetId: target.targetId, flatten: false });
    const answered = new Promise<Message>((resolve) =>
      session.on('Target.receivedMessageFromTarget', ({ message }) => {
        const parsed = JSON.parse(message) as Message;
        if (parsed.id === 1) resolve(parsed);
      }),
    );
    await session.send('Target.sendMessageToTarget', { sessionId, message: JSON.stringify({ id: 1, method }) });
    const { result, error } = await answered;
    if (error) throw new Error(`${method}: ${error.message}`);
    return result;
  });
}

/** After a collection. */
export async function heapOf(member: ChromiumMember, part: Part): Promise<Heap> {
  await send(member, part, 'HeapProfiler.collectGarbage');
  const usage = (await send(member, part, 'Runtime.getHeapUsage')) as HeapUsage;
  return { objectBytes: usage.usedSize + usage.embedderHeapUsedSize, bufferBytes: usage.backingStorageSize };
}

export async function processIdsOf(member: ChromiumMember): Promise<number[]> {
  const { processInfo } = await inBrowser(member, (session) => session.send('SystemInfo.getProcessInfo'));
  return processInfo.map(({ id }) => id);
}

/** Without pages of files, which the kernel can drop. Linux only. */
export async function residentBytesOf(processIds: readonly number[]): Promise<number> {
  const statuses = await Promise.all(processIds.map((id) => readFile(`/proc/${id}/status`, 'utf8').catch(() => '')));
  return statuses.reduce((bytes, status) => bytes + 1024 * Number(/^RssAnon:\s*(\d+)/m.exec(status)?.[1] ?? 0), 0);
}

/** As a crash does, with no chance to finish anything. */
export async function kill(member: ChromiumMember, processIds: readonly number[]): Promise<void> {
  const closed = member.context.waitForEvent('close');
  for (const id of processIds) {
    try {
      process.kill(id, 'SIGKILL');
    } catch {
      // A renderer that has ended since.
    }
  }
  await closed;
  await member.close();
}
