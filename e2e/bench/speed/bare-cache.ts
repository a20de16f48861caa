/**
 * The bare debugger, with the least that a cache of browsers must add. It listens to what the debugger hides: who asked,
 * which cookies went and came, and from what address. And it gets its copies deflated over a DataChannel, and checks a
 * signature on each one's hash. It looks nothing up, and neither decrypts, copies nor stores.
 */
import { createHash, generateKeyPairSync, sign } from 'node:crypto';
import { deflateRawSync } from 'node:zlib';
import type { BrowserMember } from '../../rig/browser-member.ts';
import type { Rig } from '../../rig/rig.ts';
import { buildBareDebugger, type HeldFile, hold } from './bare-debugger.ts';

const { publicKey, privateKey } = generateKeyPairSync('ed25519');

const WORKER = `
  const { onBeforeRequest, onSendHeaders, onHeadersReceived, onCompleted } = chrome.webRequest;
  const [ignore, all] = [() => {}, { urls: ['https://*/*'] }];
  onBeforeRequest.addListener(ignore, all);
  onSendHeaders.addListener(ignore, all, ['requestHeaders', 'extraHeaders']);
  onHeadersReceived.addListener(ignore, all, ['responseHeaders', 'extraHeaders']);
  onCompleted.addListener(ignore, all);

  const [{ port1, port2 }, waiting] = [new MessageChannel(), new Map()];
  let asked = 0;
  port1.onmessage = ({ data: [number, body] }) => waiting.get(number)(body.toBase64());
  self.pull = (name) => new Promise((resolve) => (waiting.set(++asked, resolve), port1.postMessage([asked, name])));
  const opened = chrome.offscreen.createDocument({ url: 'link.html', reasons: ['WEB_RTC'], justification: 'A link' })
    .then(() => clients.matchAll({ includeUncontrolled: true }))
    .then((pages) => pages.find(({ url }) => url.endsWith('link.html')).postMessage(null, [port2]));
  chrome.runtime.onMessage.addListener(({ type }, _, answer) => type === 'open' && !!opened.then(() => answer(null)));`;

/** Answers come in the order of the questions. Each begins with its length, whether it is deflated, and its signature. */
const LINK = `
  const connection = new RTCPeerConnection({ iceServers: [] });
  const channel = Object.assign(connection.createDataChannel('bare', { negotiated: true, id: 0 }), { binaryType: 'arraybuffer' });
  const opened = new Promise((resolve) => (channel.onopen = () => resolve(null)));
  const asked = [];
  const key = crypto.subtle.importKey('jwk', ${JSON.stringify(publicKey.export({ format: 'jwk' }))}, 'Ed25519', false, ['verify']);
  let [offered, line, frame, filled] = [];
  navigator.serviceWorker.onmessage = ({ ports }) => {
    (line = ports[0]).onmessage = ({ data: [number, name] }) => (asked.push(number), channel.send(name));
  };
  async function deliver(number, frame) {
    let body = frame.subarray(69);
    if (frame[4]) {
      const { readable, writable } = new DecompressionStream('deflate-raw');
      const writer = writable.getWriter();
      writer.write(body), writer.close();
      body = await new Response(readable).bytes();
    }
    const hash = await crypto.subtle.digest('SHA-256', body);
    if (!(await crypto.subtle.verify('Ed25519', await key, frame.subarray(5, 69), hash))) return;
    line.postMessage([number, body], [body.buffer]);
  }
  channel.onmessage = ({ data }) => {
    if (typeof data === 'string') {
      for (let at = 0; at < offered[data].length; at += 65536) channel.send(offered[data].subarray(at, at + 65536));
      return;
    }
    if (!frame) [frame, filled] = [new Uint8Array(new DataView(data).getUint32(0)), 0];
    frame.set(new Uint8Array(data), filled);
    if ((filled += data.byteLength) === frame.length) frame = void deliver(asked.shift(), frame);
  };
  const calls = {
    async offer(frames) {
      offered = Object.fromEntries(frames.map(([name, text]) => [name, Uint8Array.fromBase64(text)]));
      return null;
    },
    async describe(remote) {
      if (remote) await connection.setRemoteDescription(remote);
      if (remote?.type === 'answer') return opened;
      await connection.setLocalDescription();
      await new Promise((resolve) => (connection.onicecandidate = resolve));
      return connection.localDescription.toJSON();
    },
  };
  chrome.runtime.onMessage.addListener(({ type, ask }, _, answer) => !!calls[type]?.(ask).then(answer));`;

export function buildBareCache(rig: Rig): Promise<string> {
  return buildBareDebugger(rig, {
    permissions: ['webRequest', 'offscreen'],
    worker: WORKER,
    files: { 'link.html': '<script src="link.js"></script>', 'link.js': LINK },
  });
}

function frameOf({ body }: HeldFile): string {
  const deflated = deflateRawSync(body);
  const isDeflated = deflated.length < body.length;
  const signature = sign(null, createHash('sha256').update(body).digest(), privateKey);
  const frame = Buffer.concat([Buffer.of(0, 0, 0, 0, Number(isDeflated)), signature, isDeflated ? deflated : body]);
  frame.writeUInt32BE(frame.length);
  return frame.toString('base64');
}

/** Links two browsers that have the extension. The result has the reader get these files from the holder. */
export async function linkBareCaches(
  reader: BrowserMember | undefined,
  holder: BrowserMember | undefined,
): Promise<(files: readonly HeldFile[]) => Promise<void>> {
  if (!reader || !holder) throw new Error('A browser has no bare cache.');
  await Promise.all([reader, holder].map((extension) => extension.ask('open', null)));
  await reader.ask('describe', await holder.ask('describe', await reader.ask('describe', null)));
  return async (files) => {
    await holder.ask(
      'offer',
      files.map((file) => [file.name, frameOf(file)]),
    );
    await hold(
      reader,
      files.map(({ name, type }) => ({ name, type })),
    );
  };
}
