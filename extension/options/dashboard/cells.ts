import { element, svgElement } from '../../ui/dom.ts';
import { formatSite } from '../../ui/format.ts';
import { message } from '../../ui/messages.ts';

/** A file's name over where it is from. It is no link: a click would make a request. */
export function fileCell(site: string, url: string): HTMLElement {
  const [folder = ''] = /^[^?]*\//.exec(url) ?? [];
  const name = url.slice(folder.length);
  const place = url.startsWith(`${site}/`)
    ? formatSite(folder)
    : message('fileForSite', formatSite(site), formatSite(folder));
  return element(
    'td',
    { className: 'file', title: url },
    element('p', {}, name || '/'),
    element('p', { className: 'muted' }, place),
  );
}

export function removeButton(label: string, onclick: () => void): HTMLElement {
  const bin = svgElement('path', { d: 'M5 7h14M10 4h4M7 7l1 13h8l1-13' });
  return element(
    'button',
    { className: 'icon-button', title: label, ariaLabel: label, onclick },
    svgElement('svg', { viewBox: '0 0 24 24', 'aria-hidden': 'true' }, bin),
  );
}
