import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { Resvg } from '@resvg/resvg-js';
import type { Resource } from '../rig/origin.ts';

export const CORS = { 'access-control-allow-origin': '*' };
export const NOSNIFF = { 'x-content-type-options': 'nosniff' };

export function svg(width: number, inside = '<rect width="100%" height="100%" fill="red"/>'): string {
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="2">${inside}</svg>`;
}

/** Red, and told from others by its width. */
export function png(width: number, headers?: Resource['headers']): Resource {
  return { body: new Resvg(svg(width), { font: { loadSystemFonts: false } }).render().asPng(), headers };
}

export function script(name: string, headers?: Resource['headers']): Resource {
  return { body: `ran.push('${name}');`, headers };
}

export function font(headers?: Resource['headers']): Resource {
  const file = new URL('../../node_modules/katex/dist/fonts/KaTeX_Typewriter-Regular.woff2', import.meta.url);
  return { body: readFileSync(file), headers };
}

export function integrityOf(body: string): string {
  return `sha384-${createHash('sha384').update(body).digest('base64')}`;
}

/** `(module (func (export "f") (result i32) i32.const 42))` */
export const WASM = Buffer.from('0061736d010000000105016000017f03020100070501016600000a06010400412a0b', 'hex');
