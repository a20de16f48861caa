import type { UserConfig } from 'vite';

const SCRIPTS = ['bridge', 'page-world'];

/** Each is one classic script, because a module would load only after the page's own scripts have begun. */
export function contentScriptConfigs(browser: string): UserConfig[] {
  return SCRIPTS.map((name) => ({
    publicDir: false,
    build: {
      outDir: `dist/${browser}/content`,
      emptyOutDir: false,
      rollupOptions: {
        input: `extension/content/${name}.ts`,
        output: { format: 'iife', entryFileNames: `${name}.js` },
      },
    },
  }));
}
