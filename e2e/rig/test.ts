import { test as base } from '@playwright/test';
import { Rig } from './rig.ts';

export { expect } from '@playwright/test';

export const test = base.extend<{ rig: Rig }>({
  // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern.
  async rig({}, use) {
    const rig = await Rig.create();
    await use(rig);
    await rig.close();
  },
});
