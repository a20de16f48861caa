import { LRUCache } from 'lru-cache';
import browser, { type Action } from 'webextension-polyfill';
import { message } from '../../ui/messages.ts';
import type { PageReports } from './page-reports.ts';
import { isOrdinaryJar, type Sharing } from '../sharing.ts';
import { imagesOf } from './toolbar-icons.ts';
import { type ToolbarLook, toolbarLookOf } from './toolbar-look.ts';

/** A page's requests come in bursts, and drawing would compete with them. So it waits for the load and a pause, but not for long. */
const DRAW_DELAY_MS = 300;
const MAX_DRAW_DELAY_MS = 1500;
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
  private readonly due = new Map<number, { readonly latest: number; readonly timer: ReturnType<typeof setTimeout> }>();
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
    const { latest = performance.now() + MAX_DRAW_DELAY_MS, timer: earlier } = this.due.get(tabId) ?? {};
    clearTimeout(earlier);
    const drawNow = (): void => {
      const { committedAt, hasLoaded } = this.reports.pageIn(tabId);
      if (committedAt > 0 && !hasLoaded && performance.now() < latest) return this.drawSoon(tabId);
      this.due.delete(tabId);
      // It fails when the tab has been closed meanwhile.
      this.drawTab(tabId).catch(() => undefined);
    };
    this.due.set(tabId, { latest, timer: setTimeout(drawNow, Math.min(DRAW_DELAY_MS, latest - performance.now())) });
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
