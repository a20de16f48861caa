import browser, { type Runtime } from 'webextension-polyfill';
import type { MemberApi } from '../member/member-api.ts';
import { readSettings, type Settings, watchSettings } from '../settings/settings.ts';
import type { PageToBackground } from '../shared/messages.ts';
import type { Delivery, DeliveryContext } from './delivery.ts';
import { offerInviteLinks, showWelcome } from './invite-links.ts';
import { PageReports } from './page-reports.ts';
import { Sharing } from './sharing.ts';

type Handlers = {
  [Type in keyof PageToBackground]: (
    ask: PageToBackground[Type]['ask'],
    sender: Runtime.MessageSender,
  ) => Promise<PageToBackground[Type]['answer']>;
};

function answerOwnPages(handlers: Handlers): void {
  browser.runtime.onMessage.addListener((message: unknown, sender: Runtime.MessageSender) => {
    // A content script runs in a web page's process, so only the extension's own pages are heard.
    if (!sender.url?.startsWith(browser.runtime.getURL(''))) return undefined;
    const { type, ask } = message as { type: keyof Handlers; ask: never };
    return Object.hasOwn(handlers, type) ? handlers[type](ask, sender) : undefined;
  });
}

/** What every browser's background does. It adds its listeners at once, as a worker or an event page must. */
export function startBackground(member: MemberApi, createDelivery: (context: DeliveryContext) => Delivery): void {
  const reports = new PageReports();
  const delivery = createDelivery({ member, reports });

  const follow = async (settings: Settings): Promise<void> => {
    await Promise.all([member.apply(settings), delivery.follow(new Sharing(settings))]).catch(console.error);
  };
  const started: Promise<void> = readSettings().then((settings) => void (followed = follow(settings)));
  let followed = started;
  watchSettings((settings) => void (followed = started.then(() => follow(settings))));
  const settled = (): Promise<void> => started.then(() => followed);

  answerOwnPages({
    async 'report-swarm'() {
      await settled();
      const status = await member.status();
      return { host: status?.host ?? 'none', peers: status?.peers.length ?? 0 };
    },
    'report-page': async ({ tabId }) => reports.reportOf(tabId),
    async 'prepare-tab'({ url }, { tab }) {
      if (tab?.id !== undefined) await delivery.prepare(tab.id, url);
      return null;
    },
  });
  offerInviteLinks();
  // Without a listener the browser would not start the background, and the member would not join until a page loads.
  browser.runtime.onStartup.addListener(() => undefined);
  browser.runtime.onInstalled.addListener(({ reason }) => {
    if (reason === 'install')
      readSettings().then(({ consent }) => (consent ? undefined : showWelcome()), console.error);
  });
}
