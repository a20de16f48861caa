import { defineConfig } from 'vitest/config';

/** These replace globals and modules, so each file needs a process of its own. The others load their imports once. */
const ISOLATED = '{extension,peer}/**/*.test.ts';
const NOT_OURS = ['node_modules', 'dist', '.cache'];

export default defineConfig({
  test: {
    setupFiles: ['testing/seed-properties.ts'],
    // The default leaves a core idle, which on two cores is half of them.
    maxWorkers: '100%',
    testTimeout: 120_000,
    hookTimeout: 60_000,
    projects: [
      { extends: true, test: { name: 'isolated', include: [ISOLATED], exclude: NOT_OURS } },
      {
        extends: true,
        test: { name: 'together', include: ['**/*.test.ts'], exclude: [...NOT_OURS, ISOLATED], isolate: false },
      },
    ],
  },
});
