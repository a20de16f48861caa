import { chmod, cp } from 'node:fs/promises';
import { join } from 'node:path';
import { defineConfig } from 'vite';
import manifest from './package.json' with { type: 'json' };

const ENTRY_FILE = 'potluck.js';

export default defineConfig({
  publicDir: false,
  ssr: { external: Object.keys(manifest.dependencies), noExternal: true },
  build: {
    ssr: 'cli/potluck.ts',
    outDir: 'dist/cli',
    target: 'node20',
    license: { fileName: 'licenses.txt' },
    rolldownOptions: { output: { entryFileNames: ENTRY_FILE } },
  },
  plugins: [
    { name: 'executable', writeBundle: ({ dir = '' }) => chmod(join(dir, ENTRY_FILE), 0o755) },
    {
      name: 'host-pages',
      writeBundle: ({ dir = '' }) => cp('signaling/web/static', join(dir, 'static'), { recursive: true }),
    },
  ],
});
