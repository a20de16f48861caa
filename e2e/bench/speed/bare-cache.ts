/**
 * The bare debugger, with the least that a cache of browsers must add. It listens to what the debugger hides: who asked,
 * which cookies went and came, and from what address. And it gets its copies deflated over a DataChannel, and checks a
 * signature on each one's hash. It looks nothing up, and neither copies nor stores. Only sealed copies are decrypted.
 */
import { createHash, generateKeyPairSync, randomBytes, sign } from 'node:crypto';
import { deflateRawSync } from 'node:zlib';
import { CHUNK_BYTES } from '../../../engine/objects/constants.ts';
import { webCryptography } from '../../../platform/web/cryptography.ts';
import type { BrowserMember } from '../../rig/browser-member.ts';
import type { Rig } from '../../rig/rig.ts';
import { buildBareDebugger, type HeldFile, hold } from './bare-debugger.ts';

const { publicKey, privateKey } = generateKeyPairSync('ed25519');
const SEAL_KEY = { cipher: randomBytes(32), nonce: randomBytes(32) };
const SEALED = 2;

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

/** Answers come in the order of the questions. Each begins with its length, its form, and its signature. */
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
  function inflate(bytes) {
    const { readable, writable } = new DecompressionStream('deflate-raw');
    const writer = writable.getWriter();
    writer.write(bytes), writer.close();
    return new Response(readable).bytes();
  }
  const sealKeys = Promise.all([
    crypto.subtle.importKey('raw', Uint8Array.of(${SEAL_KEY.cipher.join()}), 'AES-GCM', false, ['encrypt', 'decrypt']),
    crypto.subtle.importKey('raw', Uint8Array.of(${SEAL_KEY.nonce.join()}), { name: 'HMAC', hash: 'SHA-256' }, false, ['sign']),
  ]);
  function join(parts) {
    const whole = new Uint8Array(parts.reduce((length, part) => length + part.byteLength, 0));
    parts.reduce((at, part) => (whole.set(part.buffer ? part : new Uint8Array(part), at), at + part.byteLength), 0);
    return whole;
  }
  async function openChunk(sealed) {
    const [cipher, mac] = await sealKeys;
    const plain = await inflate(await crypto.subtle.decrypt({ name: 'AES-GCM', iv: sealed.subarray(0, 12) }, cipher, sealed.subarray(12)));
    const iv = new Uint8Array(await crypto.subtle.sign('HMAC', mac, plain), 0, 12);
    const stored = join([iv, await crypto.subtle.encrypt({ name: 'AES-GCM', iv }, cipher, plain)]);
    return [plain, await crypto.subtle.digest('SHA-256', stored)];
  }
  async function unseal(bytes) {
    const [view, opening] = [new DataView(bytes.buffer, bytes.byteOffset), []];
    for (let at = 0; at < bytes.length; ) opening.push(openChunk(bytes.subarray(at + 4, (at += 4 + view.getUint32(at)))));
    const opened = await Promise.all(opening);
    return [0, 1].map((part) => join(opened.map((chunk) => chunk[part])));
  }
  async function deliver(number, frame) {
    let [body, hash] = [frame.subarray(69)];
    if (frame[4] === ${SEALED}) [body, hash] = await unseal(body);
    else if (frame[4]) body = await inflate(body);
    hash ??= await crypto.subtle.digest('SHA-256', body);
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

const sha256 = (bytes: Uint8Array): Buffer => createHash('sha256').update(bytes).digest();

function frameOf(form: number, hashes: Uint8Array, parts: readonly Uint8Array[]): string {
  const frame = Buffer.concat([Buffer.of(0, 0, 0, 0, form), sign(null, hashes, privateKey), ...parts]);
  frame.writeUInt32BE(frame.length);
  return frame.toString('base64');
}

function plainFrameOf({ body }: HeldFile): string {
  const deflated = deflateRawSync(body);
  const isDeflated = deflated.length < body.length;
  return frameOf(Number(isDeflated), sha256(body), [isDeflated ? deflated : body]);
}

/** As record format 1 has text travel: each chunk is deflated and sealed, and the signed hashes are of it sealed undeflated. */
async function sealedFrameOf({ body }: HeldFile): Promise<string> {
  const [hashes, parts]: [Buffer[], Uint8Array[]] = [[], []];
  for (let at = 0; at < body.length; at += CHUNK_BYTES) {
    const plain = body.subarray(at, at + CHUNK_BYTES);
    const sealed = await webCryptography.seal(SEAL_KEY, deflateRawSync(plain));
    const length = Buffer.alloc(4);
    length.writeUInt32BE(sealed.length);
    parts.push(length, sealed);
    hashes.push(sha256(await webCryptography.seal(SEAL_KEY, plain)));
  }
  return frameOf(SEALED, Buffer.concat(hashes), parts);
}

/** Links two browsers that have the extension. The result has the reader get these files from the holder. */
export async function linkBareCaches(
  reader: BrowserMember | undefined,
  holder: BrowserMember | undefined,
): Promise<(files: readonly HeldFile[], isSealed: boolean) => Promise<void>> {
  if (!reader || !holder) throw new Error('A browser has no bare cache.');
  await Promise.all([reader, holder].map((extension) => extension.ask('open', null)));
  await reader.ask('describe', await holder.ask('describe', await reader.ask('describe', null)));
  return async (files, isSealed) => {
    await holder.ask(
      'offer',
      await Promise.all(files.map(async (file) => [file.name, await (isSealed ? sealedFrameOf : plainFrameOf)(file)])),
    );
    await hold(
      reader,
      files.map(({ name, type }) => ({ name, type })),
    );
  };
}
