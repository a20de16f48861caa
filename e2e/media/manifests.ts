/** The manifests that ffmpeg cannot write ahead of time. */

import { FILM_CODEC, FILM_SECONDS } from './encode.ts';

const LIVE_WINDOW_SEGMENTS = 6;

function mpd(attributes: string, segments: string, timing = ''): string {
  return `<?xml version="1.0" encoding="utf-8"?>
<MPD xmlns="urn:mpeg:dash:schema:mpd:2011" minBufferTime="PT1S" ${attributes}>
  <Period id="0" start="PT0S">
    <AdaptationSet id="0" contentType="video" mimeType="video/mp4">
      <Representation id="0" codecs="${FILM_CODEC}" bandwidth="1200000" width="256" height="144">
        ${segments}
      </Representation>
    </AdaptationSet>
  </Period>
  ${timing}
</MPD>`;
}

function findBox(file: Buffer, type: string): { first: number; last: number } {
  for (let first = 0; first < file.length; first += file.readUInt32BE(first)) {
    const last = first + file.readUInt32BE(first) - 1;
    if (file.toString('latin1', first + 4, first + 8) === type) return { first, last };
  }
  throw new Error(`The film has no ${type} box.`);
}

export function segmentBaseMpd(file: Buffer): string {
  const index = findBox(file, 'sidx');
  return mpd(
    `type="static" profiles="urn:mpeg:dash:profile:isoff-on-demand:2011" mediaPresentationDuration="PT${FILM_SECONDS}S"`,
    `<BaseURL>all.mp4</BaseURL>
    <SegmentBase indexRange="${index.first}-${index.last}"><Initialization range="0-${index.first - 1}"/></SegmentBase>`,
  );
}

export function liveMpd(startedAt: number, timeUrl: string): string {
  const start = new Date(startedAt).toISOString();
  return mpd(
    `type="dynamic" profiles="urn:mpeg:dash:profile:isoff-live:2011" availabilityStartTime="${start}" ` +
      `publishTime="${start}" minimumUpdatePeriod="PT2S" timeShiftBufferDepth="PT${FILM_SECONDS}S" ` +
      'suggestedPresentationDelay="PT4S"',
    '<SegmentTemplate timescale="1" duration="1" startNumber="1" initialization="init.mp4" media="$Number$.m4s"/>',
    `<UTCTiming schemeIdUri="urn:mpeg:dash:utc:http-iso:2014" value="${timeUrl}"/>`,
  );
}

export function livePlaylist(elapsedMs: number): string {
  const published = Math.min(FILM_SECONDS, Math.floor(elapsedMs / 1000));
  const first = Math.max(0, published - LIVE_WINDOW_SEGMENTS);
  return [
    '#EXTM3U',
    '#EXT-X-VERSION:3',
    '#EXT-X-TARGETDURATION:1',
    `#EXT-X-MEDIA-SEQUENCE:${first}`,
    ...Array.from({ length: published - first }, (_, index) => `#EXTINF:1.0,\n${first + index}.m2ts`),
    published === FILM_SECONDS ? '#EXT-X-ENDLIST' : '',
  ].join('\n');
}
