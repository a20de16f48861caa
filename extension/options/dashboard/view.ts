import type { Membership } from '../membership.ts';

/** One page of the dashboard. */
export interface View {
  /** Called when the view opens, when the settings change, and each second while it is in sight. */
  show?(membership: Membership): Promise<void> | void;
  /** Called before `show` when the view opens. */
  open?(): void;
}
