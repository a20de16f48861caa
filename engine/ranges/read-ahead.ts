import { READ_AHEAD_SLICES } from './constants.ts';

/** Yields the results in order. Only a few reads are ahead of the consumer, so a slow one holds them back. */
export async function* readAhead<Item, Result>(
  items: Iterable<Item>,
  read: (item: Item) => Promise<Result>,
): AsyncGenerator<Result> {
  const ahead: Promise<Result>[] = [];
  for (const item of items) {
    const reading = read(item);
    // A failure is thrown in its turn, and is of no interest if the consumer has left by then.
    reading.catch(() => undefined);
    ahead.push(reading);
    if (ahead.length === READ_AHEAD_SLICES) yield await (ahead.shift() as Promise<Result>);
  }
  for (const reading of ahead) yield await reading;
}
