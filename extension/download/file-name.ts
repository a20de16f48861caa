const FALLBACK_NAME = 'download';
/** File systems take 255 bytes, and the browser may add a number and a suffix of its own. */
const MAX_NAME_BYTES = 200;
const MAX_EXTENSION_LENGTH = 12;

/** Headers arrive as one character a byte. Most servers mean UTF-8, and the rest ISO-8859-1. */
function decode(bytes: string, charset = 'utf-8'): string {
  try {
    if (/[^\0-\xff]/.test(bytes)) return bytes;
    return new TextDecoder(charset, { fatal: true }).decode(Uint8Array.from(bytes, (byte) => byte.charCodeAt(0)));
  } catch {
    return bytes;
  }
}

function unescapeBytes(text: string): string {
  return text.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
}

/** RFC 6266 §4.3 */
function nameInDisposition(disposition: string): string | undefined {
  const parameters = new Map<string, string>();
  for (const [, name = '', quoted, plain = ''] of disposition.matchAll(
    /(?:^|;)\s*([\w*-]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^;]*))/g,
  )) {
    parameters.set(name.toLowerCase(), quoted?.replace(/\\(.)/g, '$1') ?? plain.trim());
  }
  const [, charset, extended] = /^([\w-]+)'[^']*'(.+)$/.exec(parameters.get('filename*') ?? '') ?? [];
  if (extended) return decode(unescapeBytes(extended), charset);
  return decode(unescapeBytes(parameters.get('filename') ?? '')) || undefined;
}

function shortened(name: string): string {
  const extension = new RegExp(String.raw`(\.tar)?\.[^.]{1,${MAX_EXTENSION_LENGTH}}$`).exec(name)?.[0] ?? '';
  const stem = [...name.slice(0, name.length - extension.length)].slice(0, MAX_NAME_BYTES);
  while (new TextEncoder().encode(stem.join('') + extension).length > MAX_NAME_BYTES) stem.pop();
  return stem.join('') + extension;
}

/** The name that the browser would give the file, in a form that every file system takes and that names no folder. */
export function fileNameOf(url: string, disposition = ''): string {
  const name = nameInDisposition(disposition) ?? decode(unescapeBytes(new URL(url).pathname.split('/').at(-1) ?? ''));
  const safe = name
    .replace(/[\p{Cc}\p{Cf}/\\:*?"<>|%]/gu, '_')
    .replace(/\s+/g, ' ')
    .replace(/^[ .~]+|[ .]+$/g, '')
    .replace(/^(con|prn|aux|nul|com\d|lpt\d)(?=\.|$)/i, '_$1');
  return shortened(safe) || FALLBACK_NAME;
}
