/** Like those in flags.ts, for what only the host and its owner's commands take. */
import { isIP } from 'node:net';
import { join } from 'node:path';
import { InvalidArgumentError } from 'commander';
import envPaths from 'env-paths';
import ipaddr from 'ipaddr.js';
import { parseOrigin } from './flags.ts';

export const DEFAULT_HOST_DATA = join(envPaths('potluck', { suffix: '' }).data, 'host');

const MAX_NAME_LENGTH = 256;
const MAX_PARAMETER_LENGTH = 64;

export interface IgnoredParameters {
  readonly origin: string;
  readonly names: string[];
}

export function parseBaseUrl(text: string): string {
  const url = /^\s*https?:\/\//i.test(text) && URL.canParse(text) ? new URL(text) : undefined;
  if (!url || url.href !== url.origin + url.pathname || url.href.length > MAX_NAME_LENGTH) {
    throw new InvalidArgumentError('Give a URL with no query or user name, such as https://potluck.example.');
  }
  return url.href.replace(/\/+$/, '');
}

export function parseRange(text: string): string {
  const range = text.trim();
  const family = isIP(range.replace(/\/\d+$/, ''));
  const cidr = range.includes('/') ? range : `${range}/${family === 4 ? 32 : 128}`;
  if (family && ipaddr.isValidCIDR(cidr)) return cidr;
  throw new InvalidArgumentError('Give an IP address or a range, such as 127.0.0.1 or 10.0.0.0/8.');
}

/** RFC 7064 and RFC 7065. A browser that is given one bad URL opens no link at all. */
function parseIceUrl(text: string, pattern: RegExp, example: string): string {
  const url = text.trim().toLowerCase().replace('://', ':');
  const [, authority] = pattern.exec(url) ?? [];
  const isSound = /^([\w.-]+|\[[\da-f:]+\])(:[1-9]\d*)?$/.test(authority ?? '') && URL.canParse(`http://${authority}`);
  if (isSound && url.length <= MAX_NAME_LENGTH) return url;
  throw new InvalidArgumentError(`It looks like ${example}.`);
}

export function parseStunUrl(text: string): string {
  return parseIceUrl(text, /^stun:(.*)$/, 'stun:potluck.example:7685');
}

export function parseTurnUrl(text: string): string {
  return parseIceUrl(
    text,
    /^turns?:([^?]*)(\?transport=(udp|tcp))?$/,
    'turn:relay.example:3478 or turns:relay.example:443?transport=tcp',
  );
}

export function parseSite(text: string): string {
  const origin = parseOrigin(text);
  if (origin.length > MAX_NAME_LENGTH)
    throw new InvalidArgumentError(`An origin has at most ${MAX_NAME_LENGTH} characters.`);
  return origin;
}

export function parseIgnoredParameters(text: string): IgnoredParameters {
  const [, origin = '', list = ''] = /^([^=]*)=(.*)$/s.exec(text) ?? [];
  const names = list.split(',').map((name) => name.trim());
  if (!names.every((name) => /^[^\s&=#?]+$/.test(name) && name.length <= MAX_PARAMETER_LENGTH)) {
    throw new InvalidArgumentError('Give an origin and names, such as https://cdn.example=Expires,Signature.');
  }
  return { origin: parseSite(origin), names };
}
