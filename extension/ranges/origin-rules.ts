import { FIRST_RULE_ID, MAX_ORIGIN_RULES } from './constants.ts';

/**
 * A server chooses its CORS headers by the request's `Origin`, which `fetch` may not set. A rule sets it instead, on
 * requests whose URL has a certain fragment. Fragments are never sent, and no page can guess one of these.
 */
export class OriginRules {
  private readonly fragments = new Map<string | undefined, Promise<string>>();
  private written = 0;

  /** How the fragment of a request must begin for it to have this `Origin`, or none. */
  fragmentFor(origin: string | undefined): Promise<string> {
    let fragment = this.fragments.get(origin);
    if (!fragment) {
      if (this.written % MAX_ORIGIN_RULES === 0) this.fragments.clear();
      fragment = this.write(FIRST_RULE_ID + (this.written++ % MAX_ORIGIN_RULES), origin);
      this.fragments.set(origin, fragment);
    }
    return fragment;
  }

  /** For a rule that turned out not to be in force. */
  forget(origin: string | undefined): void {
    this.fragments.delete(origin);
  }

  private async write(id: number, origin: string | undefined): Promise<string> {
    const fragment = `#potluck-${crypto.randomUUID()}`;
    const change: chrome.declarativeNetRequest.ModifyHeaderInfo =
      origin === undefined
        ? { header: 'Origin', operation: 'remove' }
        : { header: 'Origin', operation: 'set', value: origin };
    const rule: chrome.declarativeNetRequest.Rule = {
      id,
      action: { type: 'modifyHeaders', requestHeaders: [change] },
      condition: { urlFilter: fragment, tabIds: [-1] },
    };
    // What was in fact sent is checked afterwards.
    await chrome.declarativeNetRequest
      .updateSessionRules({ removeRuleIds: [id], addRules: [rule] })
      .catch(console.warn);
    return fragment;
  }
}
