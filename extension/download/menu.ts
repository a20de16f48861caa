import browser from 'webextension-polyfill';
import { InputError } from '../../platform/input-error.ts';
import { parseSite, siteOf } from '../settings/sites.ts';
import { message } from '../ui/messages.ts';
import { downloadPathOf } from './protocol.ts';

const MENU_ID = 'download';

/** Without the port, which Firefox's patterns cannot match. The download checks the site again. */
function patternsOf(sites: readonly string[]): string[] {
  return sites.flatMap((site) => {
    try {
      return parseSite(site).replace(/(:\d+)?(\/\*)?$/, '/*');
    } catch (error) {
      if (error instanceof InputError) return [];
      throw error;
    }
  });
}

/** "Download with Potluck", on the links of shared sites. */
export class DownloadMenu {
  private shown = Promise.resolve();

  constructor() {
    browser.contextMenus.onClicked.addListener(({ menuItemId, linkUrl = '', pageUrl = '' }, tab) => {
      if (menuItemId !== MENU_ID) return;
      const url = browser.runtime.getURL('') + downloadPathOf(siteOf(pageUrl) ?? '', linkUrl);
      browser.tabs.create({ url, openerTabId: tab?.id }).catch(console.warn);
    });
  }

  show(sites: readonly string[]): void {
    this.shown = this.shown.then(() => this.replace(sites)).catch(console.warn);
  }

  private async replace(sites: readonly string[]): Promise<void> {
    await browser.contextMenus.remove(MENU_ID).catch(() => undefined);
    const documentUrlPatterns = patternsOf(sites);
    if (documentUrlPatterns.length === 0) return;
    browser.contextMenus.create({
      id: MENU_ID,
      title: message('downloadMenu'),
      contexts: ['link'],
      documentUrlPatterns,
      targetUrlPatterns: ['http://*/*', 'https://*/*'],
    });
  }
}
