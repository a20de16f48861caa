import type { Browser, Page } from 'puppeteer-core';
import type { PageReport } from '../../extension/shared/messages.ts';
import type { Driver, Tab } from '../differential/driver.ts';
import { type FirefoxMember, until, visit } from './firefox-member.ts';

function tabOf(page: Page, report: () => Promise<PageReport | null>): Tab {
  const errors: string[] = [];
  page.on('console', (message) => void (message.type() === 'error' && errors.push(message.text())));
  page.on('pageerror', (error) => errors.push(String(error)));
  /** The driver can neither reload past the cache nor see a page come back from the history. */
  const navigate = async (call: string, arrived: string): Promise<void> => {
    await page.evaluate(`setTimeout(() => ${call})`);
    await until(page, `${arrived} && document.readyState === 'complete'`);
  };
  const travel = async (call: string): Promise<void> =>
    navigate(call, `location.href !== ${JSON.stringify(await page.evaluate('location.href'))}`);
  return {
    report,
    goto: (url) => visit(page, url),
    evaluate: (expression) => page.evaluate(expression),
    reload: async () => void (await page.reload()),
    hardReload: async () =>
      navigate(
        'location.reload(true)',
        `performance.timeOrigin !== ${String(await page.evaluate('performance.timeOrigin'))}`,
      ),
    back: () => travel('history.back()'),
    forward: () => travel('history.forward()'),
    errors: () => errors,
    close: () => page.close(),
  };
}

export function firefoxDriver(member: FirefoxMember): Driver {
  return {
    async newTab() {
      const page = await member.newTab();
      return tabOf(page, () => member.reportOf(page));
    },
    storedCount: () => member.storedCount(),
  };
}

export function plainFirefoxDriver(browser: Browser): Driver {
  const refuse = (): Promise<never> => Promise.reject(new Error('This browser has no Potluck to ask.'));
  return { newTab: async () => tabOf(await browser.newPage(), refuse), storedCount: refuse };
}
