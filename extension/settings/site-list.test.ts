import fc from 'fast-check';
import { expect, it } from 'vitest';
import { MAX_SITE_LIST_BYTES } from './constants.ts';
import { readSiteList, writeSiteList } from './site-list.ts';

const text = 'Example.COM\nbücher.example\n*.example.org\n';
const sites = ['https://example.com', 'https://xn--bcher-kva.example', 'https://*.example.org/*'];
const utf16 = (string) => Buffer.from(string, 'utf16le');

it.each([
  ['UTF-8', Buffer.from(text)],
  ['a byte-order mark', Buffer.from(`\ufeff${text}`)],
  ['UTF-16', utf16(`\ufeff${text}`)],
  ['big-endian UTF-16', utf16(`\ufeff${text}`).swap16()],
  ['UTF-16 without a mark', utf16(text)],
  ['big-endian UTF-16 without a mark', utf16(text).swap16()],
  ['CRLF and empty lines', Buffer.from(text.replaceAll('\n', '\r\n \r\n'))],
  ['CR alone', Buffer.from(text.replaceAll('\n', '\r'))],
  ['decomposed letters', Buffer.from(text.normalize('NFD'))],
  ['a spreadsheet’s quotes and empty cells', Buffer.from(`${text.replace(/.+/g, '"$&";;')};;\n`)],
  ['comments and repeats', Buffer.from(`# Class 4\n${text}example.com/#top # again`)],
  ['its own export', Buffer.from(writeSiteList(sites))],
])('reads a list saved with %s', (_, bytes) => expect(readSiteList(bytes)).toEqual({ sites }));

it.each([
  [{ problem: 'list-encoding' }, Buffer.from(text, 'latin1')],
  [{ problem: 'site-one-word', line: 1, text: 'Sites' }, Buffer.from(`Sites\n${text}`)],
  [{ problem: 'list-empty' }, Buffer.from('\n# nothing\n')],
  [{ problem: 'list-too-large' }, Buffer.alloc(MAX_SITE_LIST_BYTES + 1, 'a.example\n')],
  [
    { problem: 'site-several', line: 3, text: 'b.example, c.example' },
    Buffer.from('a.example\r\n\r\nb.example, c.example'),
  ],
])('refuses with %j', (refusal, bytes) => expect(readSiteList(bytes)).toEqual(refusal));

it('never throws, and reads back whatever it has read', () => {
  const file = fc.oneof(
    fc.uint8Array(),
    fc.array(fc.oneof(fc.webUrl(), fc.string())).map((lines) => Buffer.from(lines.join('\n'))),
  );
  fc.assert(
    fc.property(file, (bytes) => {
      const list = readSiteList(bytes);
      if (!list.problem) expect(readSiteList(Buffer.from(writeSiteList(list.sites)))).toEqual(list);
    }),
  );
});
