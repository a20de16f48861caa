import fc from 'fast-check';

/** POTLUCK_FUZZ_RUNS makes a longer run of it. */
export const FUZZ_RUNS = { numRuns: Number(process.env.POTLUCK_FUZZ_RUNS ?? 500) };

/** Text made of a syntax's own words in any order, and some noise. It gets further into a parser than noise alone. */
export function jumbleOf(...words: string[]): fc.Arbitrary<string> {
  const noise = fc.string({ unit: 'binary', maxLength: 2 });
  const word = fc.oneof({ arbitrary: fc.constantFrom(...words), weight: 9 }, { arbitrary: noise, weight: 1 });
  return fc.array(word, { maxLength: 8, size: 'max' }).map((parts) => parts.join(''));
}
