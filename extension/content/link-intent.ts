/** Notices, in the isolated world, which of the site's pages the person is about to open in this tab. */
import type { LinkIntent } from './protocol.ts';

/** A pointer that only crosses a link leaves it sooner. */
const DWELL_MS = 60;

function linkOf(event: Event): string | undefined {
  const anchor = event.composedPath().find((target) => target instanceof HTMLAnchorElement);
  const staysHere = anchor?.origin === location.origin && ['', '_self', '_top'].includes(anchor.target);
  return event.isTrusted && staysHere && !anchor.hasAttribute('download') ? anchor.href : undefined;
}

export function watchLinks(tell: (intent: LinkIntent) => void): void {
  let dwelling: ReturnType<typeof setTimeout> | undefined;
  const point = (event: Event): void => {
    clearTimeout(dwelling);
    const url = linkOf(event);
    if (url) dwelling = setTimeout(() => tell({ url, isPressed: false }), DWELL_MS);
  };
  const press = (event: PointerEvent): void => {
    const opensElsewhere = event.button !== 0 || event.ctrlKey || event.metaKey || event.shiftKey;
    const url = opensElsewhere ? undefined : linkOf(event);
    if (url) tell({ url, isPressed: true });
  };
  const options = { capture: true, passive: true };
  addEventListener('pointerover', point, options);
  addEventListener('focusin', point, options);
  addEventListener('pointerdown', press, options);
}
