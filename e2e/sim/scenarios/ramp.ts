import { SITE } from '../../../testing/memory-swarm.ts';
import { FLASH } from '../constants.ts';
import { drive, whoseTurn } from '../load.ts';
import { atMost, type Chart, chosen, measure, type Report, type Settings } from '../scenario.ts';
import { countFrom, deliveryTimes, greatest, mean, missReasons, quantile } from '../statistics.ts';
import { Swarms } from '../swarms.ts';
import type { Delivery, World } from '../world.ts';

const MAX_UPLOAD_OVER_MEAN = 5;
const URL_COUNT = 1000;
const HOT_SHARE = 0.1;

const VARIANTS = [
  { suffix: '', off: undefined },
  { suffix: '-no-trees', off: { trees: false } },
  { suffix: '-no-digests', off: { digests: false } },
].flatMap(({ suffix, off }) => ['one', 'many'].map((urls) => ({ name: urls + suffix, urls, off })));

function oneUrl(world: World, path: string, bytes = 1_000_000): (turn: number) => Promise<Delivery> {
  const page = world.origin.publish({ url: `${SITE}/${path}`, bytes, changing: true });
  return (turn) => world.request(whoseTurn(world.members, turn), page, { destination: 'document', flash: FLASH });
}

function manyUrls(world: World, path: string, bytes = 100_000): (turn: number) => Promise<Delivery> {
  const all = Array.from({ length: URL_COUNT }, (_, index) =>
    world.origin.publish({ url: `${SITE}/${path}/${index}`, bytes }),
  );
  const [hot, cold] = [all.slice(0, HOT_SHARE * URL_COUNT), all.slice(HOT_SHARE * URL_COUNT)];
  return (turn) => {
    const resource = world.pick(world.random.fraction() < HOT_SHARE ? cold : hot);
    return world.request(whoseTurn(world.members, turn), resource, { destination: 'script' });
  };
}

export async function ramp(settings: Settings): Promise<Report> {
  const seconds = settings.seconds ?? 40;
  const points = (settings.peers ?? [2500]).flatMap((peers) =>
    (settings.rates ?? [600]).flatMap((rate) =>
      (settings.sizes ?? [undefined]).flatMap((bytes) =>
        chosen(settings, VARIANTS).map((variant) => ({ ...variant, peers, rate, bytes })),
      ),
    ),
  );
  const spread: Chart['points'][number][] = [];
  const swarms = new Swarms();
  const rows = await measure(settings, points, async ({ name, urls, off, peers, rate, bytes }) => {
    const { world, path } = await swarms.next({ ...settings, mechanisms: { ...settings.mechanisms, ...off } }, peers);
    const machines = world.members.map(({ machine }) => machine);
    for (const machine of machines) machine.bytesSent = 0;
    world.onJoin = ({ machine }) => machines.push(machine);
    const request = (urls === 'one' ? oneUrl : manyUrls)(world, path, bytes);
    const deliveries = await drive(world, { rate, seconds, ramped: true }, request);
    const uploads = machines.map(({ bytesSent }) => bytesSent);
    const meanUploadBytes = mean(uploads);
    for (let x = 0; x <= 100; x++) {
      spread.push({ series: `${name}, ${peers} peers`, x, y: quantile(uploads, x / 100) / meanUploadBytes });
    }
    return {
      variant: name,
      peers,
      rate,
      greatestOverMean: greatest(uploads) / meanUploadBytes,
      meanUploadBytes,
      requests: deliveries.length,
      failed: countFrom(deliveries, 'failed'),
      originRequests: world.origin.log.length,
      ...deliveryTimes(deliveries),
      misses: missReasons(deliveries),
      faults: world.faults.length,
    };
  });
  return {
    method:
      `Requests rise from none to the full rate in ${seconds} s. "one" is a changing document in flash mode (1 MB ` +
      `by default). "many" is ${URL_COUNT} cacheable scripts (100 kB), a tenth of which draw nine tenths of the ` +
      'requests. Uploads are all frames that a machine sent. The targets apply with every mechanism on.',
    rows,
    checks: rows
      .filter(({ variant }) => VARIANTS.some(({ name, off }) => name === variant && !off))
      .flatMap(({ variant, peers, rate, greatestOverMean, failed }) => [
        atMost(
          `${variant}, ${peers} peers, ${rate}/s: greatest upload over mean`,
          greatestOverMean,
          MAX_UPLOAD_OVER_MEAN,
        ),
        atMost(`${variant}, ${peers} peers, ${rate}/s: failed requests`, failed, 0),
      ]),
    charts: [{ title: 'Who carries the crowd', x: 'percentile of members', y: 'upload over the mean', points: spread }],
  };
}
