import { crx, type ManifestV3Export } from '@crxjs/vite-plugin';
import { defineConfig } from 'vite';
import chrome from './manifest.chrome.json' with { type: 'json' };
import base from './manifest.json' with { type: 'json' };
import project from './package.json' with { type: 'json' };

const manifest = {
  ...base,
  ...chrome,
  version: project.version,
  permissions: [...base.permissions, ...chrome.permissions],
};

export default defineConfig({
  plugins: [crx({ manifest: manifest as ManifestV3Export })],
  // simple-peer's stream library asks for Node's `events`, and ships this stand-in for where there is none.
  resolve: { alias: { 'events-universal': 'bare-events' } },
  build: {
    outDir: 'dist/chrome',
    emptyOutDir: true,
    modulePreload: false,
    rollupOptions: { input: { offscreen: 'extension/offscreen/offscreen.html', gate: 'extension/gate/gate.html' } },
  },
});
