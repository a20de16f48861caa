import { STALLED_LINK_TIMEOUT_MS } from '../../../engine/overlay/constants.ts';
import type { MemberApi } from '../../member/member-api.ts';
import type { PageTally } from '../page-tally.ts';

/**
 * Pausing costs a few milliseconds a request. When a tab's last page got nothing for that, and every member that this one
 * is linked to is still silent, the next page loads without it.
 */
export class Breaker {
  private candidate: PageTally | undefined;
  private pages = 0;
  private timer: ReturnType<typeof setTimeout> | undefined;

  constructor(
    private readonly member: Pick<MemberApi, 'status'>,
    private readonly setPausing: (isPausing: boolean) => void,
  ) {}

  /** The member is asked while the document is on its way, and is not waited for. */
  notePageRequest(last: PageTally, next: PageTally): void {
    this.candidate = undefined;
    const page = ++this.pages;
    if (last.delivery === undefined || last.hasHits) return;
    void this.member.status().then((status) => {
      if (page === this.pages && status?.peers.length === 0 && status.stalledPeers > 0) this.candidate = next;
    });
  }

  /** A page whose origin fails needs its rescue. */
  notePageResponse(status: number | undefined): void {
    const { candidate } = this;
    this.candidate = undefined;
    if (!candidate || status !== 200) return;
    candidate.noteReason('holders-failed');
    this.setPausing(false);
    this.timer = setTimeout(() => this.reset(), STALLED_LINK_TIMEOUT_MS);
  }

  /** For when that page has loaded, or is being left. */
  reset(): void {
    if (this.timer === undefined) return;
    clearTimeout(this.timer);
    this.timer = undefined;
    this.setPausing(true);
  }
}
