import type { Clock } from '../ports.ts';
import { DiskError } from './disk.ts';

export async function withinDeadline<Result>(
  clock: Clock,
  timeoutMs: number,
  call: () => Promise<Result>,
): Promise<Result> {
  const answer = call();
  return new Promise((resolve, reject) => {
    const cancel = clock.after(timeoutMs, () => {
      reject(new DiskError('silent', `The disk did not answer within ${timeoutMs} ms.`));
    });
    answer.finally(cancel).then(resolve, reject);
  });
}
