import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['**/*.test.ts'],
    exclude: ['node_modules', 'dist', '.cache'],
    setupFiles: ['testing/seed-properties.ts'],
    testTimeout: 120_000,
    hookTimeout: 60_000,
  },
});
