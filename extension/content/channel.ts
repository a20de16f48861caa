/**
 * The line between the two worlds. Both scripts run before any of the page's, in either order, and hand over a port
 * at once, so the page's own listeners never hear of it. Nothing depends on its staying secret.
 */
import type { Ask, PageRequest, PageResponse } from './protocol.ts';

const OFFER = 'potluck-offer';
const INVITATION = 'potluck-invitation';

export function connectToBridge(): Ask {
  const { port1, port2 } = new MessageChannel();
  const waiting = new Map<number, (response: PageResponse | undefined) => void>();
  let lastId = 0;
  let isTaken = false;
  const offer = (): void => {
    isTaken = !dispatchEvent(new MessageEvent(OFFER, { ports: [port2], cancelable: true }));
  };
  offer();
  if (!isTaken) addEventListener(INVITATION, offer, { once: true });

  port1.onmessage = ({ data: { id, response } }: MessageEvent<{ id: number; response?: PageResponse }>) => {
    waiting.get(id)?.(response);
    waiting.delete(id);
  };
  const post = port1.postMessage.bind(port1);
  return (request) =>
    new Promise((resolve) => {
      if (!isTaken) return resolve(undefined);
      waiting.set(++lastId, resolve);
      post({ id: lastId, request });
    });
}

export function answerPageWorld(ask: Ask): void {
  const take = (offer: Event): void => {
    const [port] = (offer as MessageEvent).ports;
    if (!port) return;
    offer.preventDefault();
    port.onmessage = ({ data: { id, request } }: MessageEvent<{ id: number; request: PageRequest }>) =>
      void ask(request).then((response) => port.postMessage({ id, response }, response ? [response.body] : []));
  };
  addEventListener(OFFER, take, { once: true });
  dispatchEvent(new Event(INVITATION));
}
