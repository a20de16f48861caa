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
 * - `watchAll()` loads all of a stream on demand, and plays its end.
 */
export function playerPage(player: Player, source: string): string {
  return `<!doctype html><title>Player</title><link rel="icon" href="data:,">
<video id="video" muted preload="auto"></video>
<script>
  const errors = [];
  video.onerror = () => errors.push(video.error.message);
  async function until(condition) {
    while (errors.length === 0 && !condition()) await new Promise((resolve) => setTimeout(resolve, 20));
    if (errors.length > 0) throw new Error(errors.join());
    return video.currentTime;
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
    await seek(video.duration - 0.3);
    return play(1);
  }
</script>
${STARTERS[player](source)}`;
}
