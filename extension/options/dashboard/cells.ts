import { element, svgElement } from '../../ui/dom.ts';
import { formatSite } from '../../ui/format.ts';

/** A file's path over the site that it was loaded for. It is no link: a click would make a request. */
export function fileCell(site: string, url: string): HTMLElement {
  const name = url.startsWith(`${site}/`) ? url.slice(site.length) : formatSite(url);
  return element(
    'td',
    { className: 'file' },
    element('p', { title: url }, name),
    element('p', { className: 'muted' }, formatSite(site)),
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
