/** Builds the targets named on the command line, or all of them, into `dist/`. */
import { build, type InlineConfig } from 'vite';
import { extensionConfig } from '../vite.config.ts';

const TARGETS: Record<string, InlineConfig> = {
  chrome: extensionConfig('chrome'),
  firefox: extensionConfig('firefox'),
  cli: { configFile: 'vite.cli.config.ts' },
};

for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(TARGETS)) {
  const target = TARGETS[name];
  if (!target) throw new Error(`There is no target "${name}". There are: ${Object.keys(TARGETS).join(', ')}.`);
  await build({ configFile: false, ...target, logLevel: 'warn' });
}
