import type { PeerView } from '../../member/inspection.ts';
import { element, svgElement } from '../../ui/dom.ts';
import { formatMilliseconds } from '../../ui/format.ts';
import { message } from '../../ui/messages.ts';

const RINGS_MS = [1, 10, 100, 1000];
const FIRST_RING = 34;
const RING_GAP = 25;
/** The angles around the top, where the rings' labels are. */
const LABEL_ARC = 0.9;

function radiusOf(roundTripMs: number): number {
  return FIRST_RING + RING_GAP * Math.min(RINGS_MS.length - 1, Math.log10(Math.max(1, roundTripMs)));
}

function nameOf({ id }: PeerView): string {
  return id.slice(0, 6);
}

function describe({ roundTripMs, relayed }: PeerView): string {
  return message(relayed ? 'peerRelayed' : 'peerDirect', formatMilliseconds(roundTripMs));
}

/** This browser in the middle, and each peer as far out as its round trip is long. */
export function drawPeers(peers: readonly PeerView[]): Node[] {
  const rings = RINGS_MS.slice(0, -1).flatMap((ms) => [
    svgElement('circle', { class: 'ring', r: radiusOf(ms) }),
    svgElement('text', { y: -radiusOf(ms) - 4, 'text-anchor': 'middle' }, formatMilliseconds(ms)),
  ]);
  const spokes = peers
    .toSorted((a, b) => a.id.localeCompare(b.id))
    .map((peer, index) => {
      const angle = LABEL_ARC / 2 + ((index + 0.5) / peers.length) * (2 * Math.PI - LABEL_ARC);
      const [x, y] = [Math.sin(angle) * radiusOf(peer.roundTripMs), -Math.cos(angle) * radiusOf(peer.roundTripMs)];
      return svgElement(
        'g',
        { class: peer.relayed ? 'peer relayed' : 'peer' },
        svgElement('title', {}, `${nameOf(peer)} ${describe(peer)}`),
        svgElement('line', { x2: x, y2: y }),
        svgElement('circle', { cx: x, cy: y, r: peers.length > 16 ? 4 : 6 }),
      );
    });
  const logo = svgElement('image', { href: '/icons/icon-48.png', x: -13, y: -13, width: 26, height: 26 });
  return [
    svgElement(
      'svg',
      { viewBox: '-116 -116 232 232', 'aria-hidden': 'true' },
      svgElement('circle', { class: 'ring', r: radiusOf(Infinity) }),
      ...rings,
      ...spokes,
      logo,
    ),
  ];
}

export function listPeers(peers: readonly PeerView[]): Node[] {
  if (peers.length === 0) return [element('p', { className: 'muted' }, message('peersNone'))];
  const rows = peers
    .toSorted((a, b) => a.roundTripMs - b.roundTripMs)
    .map((peer) => element('li', {}, element('code', {}, nameOf(peer)), element('span', {}, describe(peer))));
  return [element('ul', { className: 'rows' }, ...rows)];
}
