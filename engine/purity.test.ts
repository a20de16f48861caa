import { ESLint } from 'eslint';
import { expect, test } from 'vitest';

const eslint = new ESLint();

test.each([
  'export const timer = setTimeout;',
  'export const link = new URL("https://example.com");',
  'export const variables = process.env;',
  'export const now = Date.now();',
  'export const now = new Date();',
  'export const chance = Math.random();',
  'export { readFile } from "node:fs";',
  'export { openDB } from "idb";',
  'export { systemClock } from "../platform/system.ts";',
])('the linter keeps this out of engine/: %s', async (code) => {
  const [{ messages }] = await eslint.lintText(code, { filePath: 'engine/bytes.ts' });
  expect(messages.map(({ ruleId }) => ruleId)).toContainEqual(expect.stringMatching(/^no-restricted-/));
});
