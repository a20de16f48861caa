export type Player = 'element' | 'hls' | 'dash';

const STARTERS: Record<Player, (source: string) => string> = {
  element: (source) => `<script>video.src = '${source}';</script>`,
  hls: (source) => `<script src="/players/hls.js"></script><script>
    const hls = new Hls({ maxBufferLength: 60 });
    hls.on(Hls.Events.ERROR, (_, { fatal, details }) => fatal && errors.push(details));
    hls.loadSource('${source}');
    hls.attachMedia(video);
  </script>`,
  dash: (source) => `<script src="/players/dash.js"></script><script>
    const player = dashjs.MediaPlayer().create();
    const clock = { scheme: 'urn:mpeg:dash:utc:http-iso:2014', value: location.origin + '/time' };
    const buffer = { bufferTimeDefault: 60, bufferTimeAtTopQuality: 60 };
    player.updateSettings({ streaming: { buffer, utcSynchronization: { defaultTimingSource: clock } } });
    player.on('error', ({ error }) => errors.push(error.message));
    player.initialize(video, '${source}', false);
  </script>`,
};

/**
 * Each of the page's functions resolves with the position reached, and rejects on any error of the player:
 * - `play(seconds)` plays that much, from wherever the stream stands.
 * - `seek(position)` goes there, and waits for the picture.
 * - `watchAll()` loads all of a stream on demand, and plays some of its last second.
 */
export function playerPage(player: Player, source: string): string {
  return `<!doctype html><title>Player</title><link rel="icon" href="data:,">
<video id="video" muted preload="auto"></video>
<script>
  const errors = [];
  video.onerror = () => errors.push(video.error.message);
  async function until(condition) {
    const giveUpAt = performance.now() + 60000;
    while (errors.length === 0 && !condition()) {
      await new Promise((resolve) => setTimeout(resolve, 20));
      if (performance.now() > giveUpAt) errors.push('Stuck before ' + condition + ' with ' + describe());
    }
    if (errors.length > 0) throw new Error(errors.join());
    return video.currentTime;
  }
  function describe() {
    const { buffered, currentTime, duration, readyState, seeking, paused } = video;
    const ranges = Array.from({ length: buffered.length }, (_, i) => [buffered.start(i), buffered.end(i)]);
    return JSON.stringify({ ranges, currentTime, duration, readyState, seeking, paused });
  }
  const hasPicture = () => !video.seeking && video.readyState >= video.HAVE_CURRENT_DATA;
  function playedSeconds() {
    const { played } = video;
    return Array.from({ length: played.length }, (_, i) => played.end(i) - played.start(i)).reduce((a, b) => a + b, 0);
  }
  async function play(seconds) {
    await until(hasPicture);
    const goal = playedSeconds() + seconds;
    await video.play();
    await until(() => video.ended || playedSeconds() >= goal);
    video.pause();
    return video.currentTime;
  }
  async function seek(position) {
    await until(hasPicture);
    video.currentTime = position;
    return until(hasPicture);
  }
  async function watchAll() {
    await until(hasPicture);
    if (video.src.startsWith('blob:')) {
      await until(() => video.buffered.length === 1 && video.buffered.end(0) > video.duration - 0.3);
    } else {
      // A media element decides for itself how far to read ahead.
      for (let position = 2; position < video.duration; position += 2) await seek(position);
    }
    // Short of the very end: whether and when a stream is declared ended after a seek is the player's own affair.
    await seek(video.duration - 0.9);
    return play(0.2);
  }
</script>
${STARTERS[player](source)}`;
}
