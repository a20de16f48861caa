import { readFile, symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { unzipSync } from 'fflate';
import project from '../../package.json' with { type: 'json' };
import { zipFolder } from '../../signaling/web/zip.ts';
import { expect, test } from '../rig/test.ts';
import { outputOf, ROOT } from './installed-command.ts';
import { unzipInto } from './unzip.ts';

test(
  "the stores' zips pass web-ext and the size limit, and the source package rebuilds them byte for byte",
  { tag: '@long' },
  async ({ rig }) => {
    const zipOf = (name) => readFile(join(rig.folder, `potluck-${name}-${project.version}.zip`));
    await outputOf(process.execPath, ['--import', 'tsx', 'scripts/package.ts', rig.folder], ROOT, {
      TZ: 'Pacific/Auckland',
    });

    const source = join(rig.folder, 'source');
    await unzipInto(source, await zipOf('source'));
    await symlink(join(ROOT, 'node_modules'), join(source, 'node_modules'));
    await outputOf(process.execPath, ['--import', 'tsx', 'scripts/build.ts', 'chrome', 'firefox'], source);

    for (const build of ['chrome', 'firefox']) {
      const [packed, rebuilt] = [await zipOf(build), await zipFolder(join(source, 'dist', build))];
      expect(Object.keys(unzipSync(rebuilt))).toEqual(Object.keys(unzipSync(packed)));
      expect(packed.equals(rebuilt), `the same bytes for ${build}`).toBe(true);
    }
  },
);
