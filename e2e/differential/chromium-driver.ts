import { mkdtemp } from 'node:fs/promises';
import { join } from 'node:path';
import type { Page } from '@playwright/test';
import type { PageReport } from '../../extension/shared/messages.ts';
import { waitUntilGuarded } from '../quiet/inside.ts';
import { type ChromiumMember, launchChromium } from '../rig/chromium-member.ts';
import type { Rig } from '../rig/rig.ts';
import type { Driver, Tab } from './driver.ts';

export async function hardReload(page: Page): Promise<void> {
  const session = await page.context().newCDPSession(page);
  await Promise.all([page.waitForEvent('load'), session.send('Page.reload', { ignoreCache: true })]);
  await session.detach();
}

function tabOf(page: Page, report: () => Promise<PageReport | null>): Tab {
  const errors: string[] = [];
  page.on('console', (message) => void (message.type() === 'error' && errors.push(message.text())));
  page.on('pageerror', (error) => errors.push(error.message));
  return {
    report,
    goto: async (url) => void (await page.goto(url)),
    evaluate: (expression) => page.evaluate(expression),
    reload: async () => void (await page.reload()),
    hardReload: () => hardReload(page),
    back: async () => void (await page.goBack()),
    forward: async () => void (await page.goForward()),
    errors: () => errors,
    close: () => page.close(),
  };
}

export function chromiumDriver(member: ChromiumMember): Driver {
  return {
    async newTab() {
      const page = await member.newTab();
      const tab = tabOf(page, () => member.reportOf(page));
      // A script can reload within milliseconds of the load event, before the worker has heard of it.
      return { ...tab, hardReload: () => waitUntilGuarded(member).then(() => hardReload(page)) };
    },
    storedCount: () => member.storedCount(),
  };
}

/** A Chromium without the extension. */
export async function launchPlainChromium(rig: Rig, locale?: string): Promise<Driver> {
  const context = await launchChromium(await mkdtemp(join(rig.folder, 'plain-')), rig.certificate, { locale });
  rig.own(context, (launched) => launched.close());
  const refuse = (): Promise<never> => Promise.reject(new Error('This browser has no Potluck to ask.'));
  return { newTab: async () => tabOf(await context.newPage(), refuse), storedCount: refuse };
}
