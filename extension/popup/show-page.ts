import type { PageReport } from '../shared/messages.ts';
import { byId, element, redraw, setText } from '../ui/dom.ts';
import { formatBytes, formatShare } from '../ui/format.ts';
import { keyOf } from '../ui/message-keys.ts';
import { message } from '../ui/messages.ts';
import { rankReasons } from './situation.ts';

function showBytes({ bytes }: PageReport): void {
  const saved = bytes.peers + bytes.here;
  setText(byId('saved'), message('pageSaved', formatShare(saved, saved + bytes.origin)));
  for (const source of ['peers', 'here', 'origin'] as const) {
    const figure = byId(`bytes-${source}`);
    figure.dataset.bytes = String(bytes[source]);
    setText(figure, formatBytes(bytes[source]));
    const segment = byId(`bar-${source}`);
    segment.hidden = bytes[source] === 0;
    segment.style.flexGrow = String(bytes[source]);
  }
}

function showReasons(page: PageReport): void {
  const ranked = rankReasons(page);
  byId('why').hidden = ranked.length === 0;
  redraw(byId('reasons'), ranked, () =>
    ranked.map(([reason, count]) =>
      element(
        'li',
        {},
        element('strong', {}, message('reasonCount', String(count))),
        element('span', {}, message(keyOf(`reason_${reason}`))),
      ),
    ),
  );
}

export function showPage(page: PageReport | undefined): void {
  byId('page').hidden = !page;
  if (!page) return;
  showBytes(page);
  showReasons(page);
  byId('quiet').hidden = page.delivery !== 'quiet';
}
