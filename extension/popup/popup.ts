import browser from 'webextension-polyfill';
import { lockedKeys, readSettings, updateSettings, watchSettings } from '../settings/settings.ts';
import { patternsCovering, withoutSite } from '../settings/sites.ts';
import { askBackground } from '../shared/ask-background.ts';
import { byId, confirmed, setText } from '../ui/dom.ts';
import { keepShowing, NO_REPORT_YET, reportSwarm } from '../ui/live.ts';
import { message, translatePage } from '../ui/messages.ts';
import { showPopup } from './show-popup.ts';
import { type Facts, situationOf } from './situation.ts';

type Choices = Pick<Facts, 'settings' | 'locked' | 'tab'>;
type Reports = Pick<Facts, 'swarm' | 'page'>;

// Read apart, so that the switch works even while the background is slow to answer.
let choices: Choices | undefined;
let reports: Reports = { swarm: NO_REPORT_YET, page: undefined };

async function findTab(): Promise<Facts['tab']> {
  const id = new URLSearchParams(location.search).get('tab');
  if (id === null) return (await browser.tabs.query({ active: true, currentWindow: true }))[0];
  return /^\d{1,10}$/.test(id) ? browser.tabs.get(Number(id)).catch(() => undefined) : undefined;
}

async function readChoices(): Promise<Choices> {
  const [settings, locked, tab] = await Promise.all([readSettings(), lockedKeys(), findTab()]);
  return { settings, locked, tab };
}

async function reportPage(): Promise<Facts['page']> {
  const tabId = (await findTab())?.id;
  return tabId === undefined ? null : askBackground('report-page', { tabId }).catch(() => undefined);
}

async function readReports(): Promise<Reports> {
  const [swarm, page] = await Promise.all([reportSwarm(), reportPage()]);
  return { swarm, page };
}

function show(): void {
  if (choices) showPopup({ ...choices, ...reports });
}

/** The site list has no exceptions, so a site that a pattern covers goes off only with the pattern. */
async function mayRemove(patterns: string[]): Promise<boolean> {
  if (patterns.length === 0) return true;
  setText(byId('pattern-question'), message('patternQuestion', patterns.join(', ')));
  return confirmed(byId('pattern-dialog', HTMLDialogElement));
}

async function switchSite(): Promise<void> {
  if (!choices || choices.locked.has('sites')) return;
  const { site } = situationOf({ ...choices, ...reports });
  if (!site || !(await mayRemove(patternsCovering(choices.settings.sites, site.origin)))) return;
  const others = withoutSite((await readSettings()).sites, site.origin);
  await updateSettings({ sites: site.on ? others : [...others, site.origin] });
}

async function reloadTab(): Promise<void> {
  if (choices?.tab?.id !== undefined) await browser.tabs.reload(choices.tab.id);
}

function onClick(id: string, act: () => Promise<unknown>): void {
  byId(id).addEventListener('click', () => {
    setText(byId('problem'), '');
    act().catch((error: unknown) => setText(byId('problem'), message('actionFailed', String(error))));
  });
}

translatePage();
onClick('switch', switchSite);
onClick('reload', reloadTab);
onClick('join', () => browser.tabs.create({ url: '/extension/options/welcome.html' }));
watchSettings(
  keepShowing(readChoices, (read) => {
    choices = read;
    show();
  }),
);
keepShowing(readReports, (read) => {
  reports = read;
  show();
});
