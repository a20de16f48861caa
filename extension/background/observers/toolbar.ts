import { LRUCache } from 'lru-cache';
import browser, { type Action } from 'webextension-polyfill';
import { sleep } from '../../../engine/index.ts';
import { systemClock } from '../../../platform/system.ts';
import { message } from '../../ui/messages.ts';
import type { PageReports } from './page-reports.ts';
import { isOrdinaryJar, type Sharing } from '../sharing.ts';
import { imagesOf } from './toolbar-icons.ts';
import { type ToolbarLook, toolbarLookOf } from './toolbar-look.ts';

/** A page's requests come in bursts, and drawing would compete with them. So it waits for the load and a pause, but not for long. */
const DRAW_DELAY_MS = 300;
const MAX_DRAW_DELAYS = 5;
const BADGE_COLOUR = '#f0c050';

/** Each call has the browser paint its toolbar anew, so what is `shown` already is left out. */
async function draw({ icon, badge, title }: ToolbarLook, tabId?: number, shown?: ToolbarLook): Promise<void> {
  const imageData = (await imagesOf(icon)) as unknown as Record<string, Action.ImageDataType>;
  await Promise.all([
    icon !== shown?.icon && browser.action.setIcon({ tabId, imageData }),
    badge !== shown?.badge && browser.action.setBadgeText({ tabId, text: badge }),
    browser.action.setTitle({ tabId, title: message(...title) }),
  ]);
}

/** The toolbar button: off, on or sharing in each tab, and the age of a rescued page. */
export class Toolbar {
  private sharing: Sharing | undefined;
  /** For each tab that is to be drawn: whether it has changed again since its timer was set. */
  private readonly due = new Map<number, boolean>();
  private readonly drawn = new LRUCache<number, ToolbarLook>({ max: 64 });

  constructor(private readonly reports: PageReports) {
    reports.changed.on((tabId) => this.drawSoon(tabId));
  }

  async follow(sharing: Sharing): Promise<void> {
    this.sharing = sharing;
    await browser.action.setBadgeBackgroundColor({ color: BADGE_COLOUR });
    await draw(toolbarLookOf(false, sharing.settings.paused, null));
    for (const { id } of await browser.tabs.query({})) if (id !== undefined) this.drawSoon(id);
  }

  private drawSoon(tabId: number): void {
    if (this.due.has(tabId)) this.due.set(tabId, true);
    // It fails when the tab has been closed meanwhile.
    else
      this.untilCalm(tabId)
        .then(() => this.drawTab(tabId))
        .catch(() => undefined);
  }

  private async untilCalm(tabId: number): Promise<void> {
    for (let delays = 0; delays < MAX_DRAW_DELAYS; delays++) {
      this.due.set(tabId, false);
      await sleep(systemClock, DRAW_DELAY_MS);
      const { committedAt, hasLoaded } = this.reports.pageIn(tabId);
      if (!this.due.get(tabId) && (hasLoaded || committedAt < 0)) break;
    }
    this.due.delete(tabId);
  }

  private async drawTab(tabId: number): Promise<void> {
    const [tab, title] = await Promise.all([browser.tabs.get(tabId), browser.action.getTitle({ tabId })]);
    const shared = isOrdinaryJar(tab) && this.sharing?.sharedSiteOf(tab.url) !== undefined;
    const look = toolbarLookOf(shared, this.sharing?.settings.paused ?? false, this.reports.reportOf(tabId));
    if (title === message(...look.title)) return;
    // A navigation resets the button, which only its title tells.
    const last = this.drawn.get(tabId);
    this.drawn.set(tabId, look);
    await draw(look, tabId, last && title === message(...last.title) ? last : undefined);
  }
}
