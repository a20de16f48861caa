/**
 * Defines `call(method, ...args)` in one of the extension's pages. It calls the member in the offscreen document as the
 * worker does, and stays pending if there is none.
 */
export const MEMBER_LINE = `self.call ??= (method, ...values) => new Promise((resolve) => {
  const offscreen = chrome.extension.getViews().find(({ location }) => location.pathname.endsWith('offscreen.html'));
  const { port1, port2 } = new MessageChannel();
  offscreen?.navigator.serviceWorker.dispatchEvent(new MessageEvent('message', { ports: [port2] }));
  port1.onmessage = ({ data }) => resolve(data.value, port1.close());
  port1.postMessage({ type: 'APPLY', path: [method], argumentList: values.map((value) => ({ type: 'RAW', value })) });
});`;
