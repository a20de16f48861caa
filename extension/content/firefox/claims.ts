import { CLAIM_EVENT } from './protocol.ts';

/** The requests under way whose responses this script would mask. No other may become a probe. */
export class Claims {
  private readonly open = new Set<{ readonly url: string }>();

  constructor() {
    addEventListener(CLAIM_EVENT, (event) => {
      const url: unknown = (event as CustomEvent).detail;
      const claim = [...this.open].find((each) => each.url === url);
      if (!url || (claim && this.open.delete(claim))) event.preventDefault();
    });
  }

  static existInThisFrame(): boolean {
    return !dispatchEvent(new CustomEvent(CLAIM_EVENT, { cancelable: true }));
  }

  /** Returns the way to withdraw it. */
  add(url: string | URL): () => void {
    const claim = { url: URL.parse(url, document.baseURI)?.href.replace(/#.*/s, '') ?? '' };
    this.open.add(claim);
    return () => void this.open.delete(claim);
  }
}
