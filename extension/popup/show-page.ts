import type { PageReport } from '../shared/messages.ts';
import { byId, setText, textElement } from '../ui/dom.ts';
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
  const items = rankReasons(page).map(([reason, count]) => {
    const item = document.createElement('li');
    item.append(
      textElement('strong', message('reasonCount', String(count))),
      textElement('span', message(keyOf(`reason_${reason}`))),
    );
    return item;
  });
  byId('why').hidden = items.length === 0;
  const list = byId('reasons');
  if (list.textContent !== items.map((item) => item.textContent).join('')) list.replaceChildren(...items);
}

export function showPage(page: PageReport | undefined): void {
  byId('page').hidden = !page;
  const report = page ?? { bytes: { peers: 0, here: 0, origin: 0 }, reasons: {} };
  showBytes(report);
  showReasons(report);
}
