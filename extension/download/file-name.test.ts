import { expect, it } from 'vitest';
import { fileNameOf } from './file-name.ts';

const asHeader = (text) => Buffer.from(text).toString('latin1');

it.each([
  ['/a/linux.iso?mirror=2', undefined, 'linux.iso'],
  ['/P%C5%99%C3%ADloha%201.zip', undefined, 'Příloha 1.zip'],
  ['/caf%E9.zip', undefined, 'café.zip'],
  ['/folder/', undefined, 'download'],
  ['/get', 'attachment', 'get'],
  ['/get', 'Attachment; FileName=plain.txt ; size=3', 'plain.txt'],
  ['/get', 'attachment; filename="a; \\"b\\".txt"', 'a; _b_.txt'],
  ['/get', `attachment; filename="x.txt"; filename*=UTF-8''%E6%97%A5%E6%9C%AC.txt`, '日本.txt'],
  ['/get', `attachment; filename*=iso-8859-1'fr'caf%E9.txt`, 'café.txt'],
  ['/get', asHeader('attachment; filename="žluťoučký.txt"'), 'žluťoučký.txt'],
  ['/get', 'attachment; filename="../../.profile"', '_.._.profile'],
  ['/gpj%E2%80%AE.exe', undefined, 'gpj_.exe'],
  ['/NUL.txt', undefined, '_NUL.txt'],
  [`/${'%C3%A9'.repeat(300)}.tar.gz`, undefined, `${'é'.repeat(96)}.tar.gz`],
])('names %s with %s', (path, disposition, name) => {
  expect(fileNameOf(`https://site.example${path}`, disposition)).toBe(name);
});
