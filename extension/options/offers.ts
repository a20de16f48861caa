/** What the first-run page and the dashboard both offer: the host's suggested sites, and access to sites again. */
import { listedOrigins, normalSites, siteMatcher } from '../settings/sites.ts';
import { attempt } from '../ui/actions.ts';
import { byId, element, redraw } from '../ui/dom.ts';
import { formatSite } from '../ui/format.ts';
import { keepShowing } from '../ui/live.ts';
import { message } from '../ui/messages.ts';
import { hasAccess, requestAccess } from '../ui/site-access.ts';
import type { Membership } from './membership.ts';
import { addSites } from './site-changes.ts';

function suggestionRow(entry: string): HTMLElement {
  const name = formatSite(entry);
  const onclick = (): void => attempt(byId('problem'), () => addSites([entry]));
  const button = element(
    'button',
    { className: 'button', ariaLabel: message('suggestedAcceptLabel', name), onclick },
    message('suggestedAccept'),
  );
  const breadth = entry.includes('://*/') ? 'suggestedEverything' : 'suggestedPattern';
  const warning = listedOrigins([entry]).length > 0 ? [] : [element('p', { className: 'muted' }, message(breadth))];
  return element('li', {}, element('div', {}, name, ...warning), button);
}

/** Nothing is switched on until the user says so. */
export function showSuggestions(suggested: readonly string[], { settings, locked, joined }: Membership): void {
  const [listed, isOn] = [normalSites(settings.sites), siteMatcher(settings.sites)];
  const open = normalSites(suggested).filter((entry) => !listed.includes(entry) && !isOn(entry));
  byId('suggested').hidden = !joined || locked.has('sites') || open.length === 0;
  redraw(byId('suggested-sites'), open, () => open.map(suggestionRow));
}

export function offerAccess(): void {
  const refresh = keepShowing(hasAccess, (granted) => (byId('access').hidden = granted));
  byId('allow').addEventListener('click', () => attempt(byId('problem'), () => requestAccess().then(refresh)));
}
