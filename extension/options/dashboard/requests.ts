import { askBackground } from '../../shared/ask-background.ts';
import type { RecentRequest } from '../../shared/messages.ts';
import { byId, element, redraw } from '../../ui/dom.ts';
import { formatBytes } from '../../ui/format.ts';
import { keyOf } from '../../ui/message-keys.ts';
import { message } from '../../ui/messages.ts';
import { fileCell } from './cells.ts';
import type { View } from './view.ts';

const SOURCE_NAMES = { peers: 'bytesPeers', here: 'bytesHere', origin: 'bytesOrigin' } as const;

function sourceCell({ outcome }: RecentRequest): HTMLElement {
  const served = outcome === 'peers' || outcome === 'here';
  const source = served ? outcome : outcome === 'browser-cache' ? 'here' : 'origin';
  return element(
    'td',
    {},
    element('p', { className: `key from-${source}` }, message(SOURCE_NAMES[source])),
    served ? '' : element('p', { className: 'muted' }, message(keyOf(`reason_${outcome}`))),
  );
}

function requestRow(request: RecentRequest): HTMLElement {
  return element(
    'tr',
    {},
    element('td', { className: 'time muted' }, new Date(request.at).toLocaleTimeString()),
    fileCell(request.site, request.url),
    sourceCell(request),
    element('td', { className: 'figure' }, formatBytes(request.bytes)),
  );
}

export function requestsView(): View {
  return {
    async show() {
      const requests = await askBackground('report-requests', {});
      byId('requests-empty').hidden = requests.length > 0;
      byId('request-table').hidden = requests.length === 0;
      redraw(
        byId('request-rows'),
        requests.map(({ number }) => number),
        () => requests.map(requestRow),
      );
    },
  };
}
