import { expect, it } from 'vitest';
import { fetchFile } from './fetch-file.ts';

const part = (text, source = 'peers') => ({
  kind: 'part',
  source,
  sizeBytes: 4,
  response: { headers: {}, body: Buffer.from(text) },
});
const none = (cause) => ({ kind: 'none', reason: 'status', cause });

/** Each attempt gets the next list of slices. */
async function download(attempts, { write = () => undefined, isWanted = () => true } = {}) {
  const seen = { saved: undefined, progress: undefined };
  const openFile = async () => {
    let text = '';
    return {
      write: async (bytes) => write() ?? void (text += bytes),
      close: async () => void (seen.saved = text),
      abort: async () => undefined,
    };
  };
  const request = { url: 'https://site.example/a.bin' };
  const report = (progress) => (seen.progress = progress);
  const ending = await fetchFile({ slicer: { slices: () => attempts.shift() }, request, openFile, isWanted, report });
  return { ending, ...seen };
}

it('begins again in an empty file when the origin’s was replaced', async () => {
  expect(
    await download([
      [part('ab'), none('replaced')],
      [part('AB'), part('CD', 'origin')],
    ]),
  ).toMatchObject({
    ending: { kind: 'whole', fileName: 'a.bin' },
    saved: 'ABCD',
    progress: { restarted: true, bytes: { peers: 2, here: 0, origin: 2 } },
  });
});

it.each([
  ['cannot begin', [[none('outage')]], {}, { kind: 'unshared', reason: 'status' }],
  ['is refused midway', [[part('ab'), none('refusal')]], {}, { kind: 'unshared', reason: 'status' }],
  ['loses its origin', [[part('ab'), none('outage')]], {}, { kind: 'failed', failure: 'origin' }],
  ['is always replaced', Array(3).fill([part('ab'), none('replaced')]), {}, { kind: 'failed', failure: 'replaced' }],
  ['is cancelled', [[part('abcd')]], { isWanted: () => false }, { kind: 'failed', failure: 'stopped' }],
  [
    'fills the disk',
    [[part('abcd')]],
    { write: () => Promise.reject(new DOMException('', 'QuotaExceededError')) },
    { kind: 'failed', failure: 'space' },
  ],
])('saves nothing when it %s', async (_, attempts, options, ending) => {
  expect(await download(attempts, options)).toMatchObject({ ending, saved: undefined });
});
