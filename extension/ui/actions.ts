import { setText } from './dom.ts';
import { message } from './messages.ts';

/** Runs what the user asked for, and says in `alert` if it fails. */
export function attempt(alert: HTMLElement, act: () => Promise<unknown>): void {
  setText(alert, '');
  act().catch((error: unknown) => setText(alert, message('actionFailed', String(error))));
}
