import type { Logger } from 'pino';
import { errorCode } from './error-code.ts';
import type { HostEvent } from './events.ts';

/** An error's message may quote a URL, so only its kind and its place in the code are logged. */
function describe(error: unknown): object {
  if (!(error instanceof Error)) return { kind: typeof error };
  const frames = error.stack?.replace(error.message, '').split('\n').slice(1);
  return { kind: error.name, code: errorCode(error), frames: frames?.map((frame) => frame.trim()) };
}

/** What happens many times a second is left to the metrics. */
export function logEvent(logger: Logger, event: HostEvent): void {
  if (event.type === 'fault') logger.error(describe(event.error), 'unexpected error');
  else if (event.type === 'join') logger.info({ outcome: event.outcome }, 'join');
  else if (event.type === 'drop') logger.info({ cause: event.cause }, 'connection dropped');
}
