import { askBackground } from '../shared/ask-background.ts';
import type { SwarmReport } from '../shared/messages.ts';
import { REFRESH_INTERVAL_MS } from './constants.ts';

export const NO_REPORT_YET: SwarmReport = { host: 'connecting', peers: 0 };

/** The background does not answer while it starts. */
export async function reportSwarm(): Promise<SwarmReport> {
  return (await askBackground('report-swarm', {}).catch(() => undefined)) ?? NO_REPORT_YET;
}

/** Reads and shows, now and then at intervals. The returned function starts afresh and drops any read under way. */
export function keepShowing<State>(read: () => Promise<State>, show: (state: State) => void): () => void {
  let round = 0;
  let timer: ReturnType<typeof setTimeout> | undefined;

  function refresh(): void {
    clearTimeout(timer);
    const mine = ++round;
    read()
      .then((state) => {
        if (mine === round) show(state);
      })
      .catch(console.error)
      .finally(() => {
        if (mine === round) timer = setTimeout(refresh, REFRESH_INTERVAL_MS);
      });
  }

  refresh();
  return refresh;
}
