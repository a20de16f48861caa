import type { DocumentFacts } from './protocol.ts';

const POLICY = 'meta[http-equiv="content-security-policy" i]';

/** Returns the way to read the facts as they are at that instant, and calls `onChange` after they have changed. */
export function watchDocument(onChange: () => void): () => DocumentFacts {
  // A policy stays in force after its element is changed or removed, so none is ever forgotten.
  const policies = new Set<string>();
  let isHeadParsed = false;

  const collect = (node: Node): void => {
    if (!(node instanceof Element)) return;
    for (const meta of node.matches(POLICY) ? [node] : node.querySelectorAll(POLICY)) {
      policies.add(meta.getAttribute('content') ?? '');
    }
  };

  const takeIn = (records: MutationRecord[]): void => {
    const known = policies.size;
    for (const { type, target, addedNodes, oldValue, attributeName } of records) {
      addedNodes.forEach(collect);
      if (type !== 'attributes') continue;
      collect(target);
      if (attributeName === 'content' && oldValue && (target as Element).matches(POLICY)) policies.add(oldValue);
    }
    const hasHeadEnded = !isHeadParsed && document.body !== null;
    if (hasHeadEnded) {
      isHeadParsed = true;
      // Only a policy in the head counts, and watching the whole of a busy page would slow it.
      observer.disconnect();
      observer.observe(document, { childList: true });
      observer.observe(document.documentElement, { childList: true });
    }
    if (isHeadParsed && document.head) observer.observe(document.head, everything);
    if (hasHeadEnded || policies.size > known) queueMicrotask(onChange);
  };

  const everything = {
    childList: true,
    subtree: true,
    attributeFilter: ['http-equiv', 'content'],
    attributeOldValue: true,
  };
  const observer = new MutationObserver(takeIn);
  observer.observe(document, everything);

  const hasServiceWorker = (): boolean => {
    try {
      return isSecureContext && navigator.serviceWorker.controller !== null;
    } catch {
      // A sandboxed document may not even ask.
      return true;
    }
  };
  if (isSecureContext && !hasServiceWorker()) navigator.serviceWorker.addEventListener('controllerchange', onChange);

  return () => {
    takeIn(observer.takeRecords());
    return { metaPolicies: [...policies], hasServiceWorker: hasServiceWorker(), isHeadParsed };
  };
}
