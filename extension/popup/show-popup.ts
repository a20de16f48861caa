import { patternsCovering } from '../settings/sites.ts';
import type { SwarmReport } from '../shared/messages.ts';
import { LONG_NAME_LENGTH } from '../ui/constants.ts';
import { byId, setText } from '../ui/dom.ts';
import { formatSite } from '../ui/format.ts';
import { hostTone } from '../ui/host-tone.ts';
import { message, pluralMessage } from '../ui/messages.ts';
import { showPage } from './show-page.ts';
import { type Facts, type Notice, type Situation, situationOf } from './situation.ts';

function showSwarm(joined: boolean, { host, peers }: SwarmReport): void {
  byId('peers').hidden = byId('host').hidden = !joined;
  setText(byId('peer-count'), String(peers));
  setText(byId('peer-word'), pluralMessage('peers', peers));
  const state = host === 'none' ? 'connecting' : host;
  byId('host-dot').dataset.tone = hostTone(state);
  setText(byId('host-state'), message(`host_${state}`));
}

function describeSite(origin: string, on: boolean, { settings, locked }: Facts): string {
  if (locked.has('sites')) return message('siteLocked');
  const patterns = patternsCovering(settings.sites, origin);
  return patterns.length > 0 ? message('siteByPattern', patterns.join(', ')) : message(on ? 'siteOn' : 'siteOff');
}

function showSite(site: Situation['site'], facts: Facts): void {
  byId('site').hidden = !site;
  if (!site) return;
  const name = formatSite(site.origin);
  setText(byId('site-name'), name);
  byId('site-name').classList.toggle('long', name.length > LONG_NAME_LENGTH);
  setText(byId('site-state'), describeSite(site.origin, site.on, facts));
  const control = byId('switch');
  control.ariaLabel = message('switchLabel', name);
  control.ariaChecked = String(site.on);
  control.ariaDisabled = String(facts.locked.has('sites'));
}

function showNotice(notice: Notice | undefined): void {
  byId('notice').hidden = !notice;
  setText(byId('notice-title'), notice?.title ? message(notice.title) : '');
  setText(byId('notice-text'), notice ? message(notice.text) : '');
  for (const action of ['join', 'reload']) byId(action).hidden = notice?.action !== action;
}

export function showPopup(facts: Facts): void {
  const { joined, site, page, notice } = situationOf(facts);
  showSwarm(joined, facts.swarm);
  showSite(site, facts);
  showPage(page);
  showNotice(notice);
}
