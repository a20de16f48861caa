import type { HostState } from '../shared/messages.ts';

/** The `data-tone` of the dot beside the host's state. */
export function hostTone(host: HostState): 'good' | 'waiting' | 'bad' {
  if (host === 'connected') return 'good';
  return host === 'connecting' ? 'waiting' : 'bad';
}
