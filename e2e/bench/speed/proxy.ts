/** Hits a second from the forward proxy, as a ratio to Squid's in the same run. The peer is a member of a swarm. */
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { type AddressInfo, connect } from 'node:net';
import { startPeer } from '../../peer/peers.ts';
import { startSquid } from '../../peer/servers.ts';
import { alternate, type Benchmark, median, shown } from './figures.ts';

const SIZES = { '20 KB': 20_000, '1 MB': 1_000_000 };
const CONNECTIONS = 16;
const WARM_UP_ROUNDS = 3;
const ROUND_MS = 1000;

interface Proxy {
  readonly url: string;
  readonly pid: number | undefined;
}

/** Speaks just enough HTTP to count answers, so that the client is not what is measured. */
function askUntil(deadline: number, proxy: string, url: string, size: number): Promise<number> {
  const request = `GET ${url} HTTP/1.1\r\nHost: ${new URL(url).host}\r\nUser-Agent: bench\r\nAccept: */*\r\n\r\n`;
  const buffer = Buffer.alloc(1024 * 1024);
  let [answers, leftBytes] = [0, 0];
  return new Promise((resolve, reject) => {
    const callback = (length: number): boolean => {
      if (leftBytes === 0) {
        const headEnd = buffer.subarray(0, length).indexOf('\r\n\r\n');
        if (headEnd < 0 || buffer.toString('latin1', 9, 12) !== '200')
          socket.destroy(new Error('The answer is no 200.'));
        leftBytes = headEnd + 4 + size;
      }
      leftBytes -= length;
      if (leftBytes > 0) return true;
      answers++;
      if (performance.now() < deadline) socket.write(request);
      else socket.end();
      return true;
    };
    const socket = connect({ host: '127.0.0.1', port: Number(new URL(proxy).port), onread: { buffer, callback } });
    socket.on('error', reject).on('close', () => resolve(answers));
    socket.write(request);
  });
}

/** User and system time, in Linux's ticks. */
function cpuTicks({ pid }: Proxy): number {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').replace(/.*\) /s, '').split(' ');
  return Number(fields[11]) + Number(fields[12]);
}

async function measure(proxy: Proxy, url: string, size: number): Promise<{ perSecond: number; perTick: number }> {
  const [startedAt, ticks] = [performance.now(), cpuTicks(proxy)];
  const clients = Array.from({ length: CONNECTIONS }, () => askUntil(startedAt + ROUND_MS, proxy.url, url, size));
  const answers = (await Promise.all(clients)).reduce((sum, count) => sum + count);
  return {
    perSecond: (1000 * answers) / (performance.now() - startedAt),
    perTick: answers / (cpuTicks(proxy) - ticks),
  };
}

export const proxy: Benchmark = async function* (rig, rounds) {
  let fetches = 0;
  const origin = createServer(({ url = '' }, response) => {
    fetches++;
    response.setHeader('Cache-Control', 'max-age=3600').end(randomBytes(Number(url.slice(1))));
  });
  await once(origin.listen(0, '127.0.0.1'), 'listening');
  rig.own(origin, async () => origin.close().closeAllConnections());
  const originUrl = `http://127.0.0.1:${(origin.address() as AddressInfo).port}`;
  const peer = await startPeer(rig, '--invite', (await rig.startHost()).ready.invite, '--allow-origin', originUrl);
  // Like the peer, it holds both objects in memory and logs no request.
  const squid = rig.own(await startSquid(['maximum_object_size_in_memory 4 MB'], '', false), (started) =>
    started.stop(),
  );
  const [ours, theirs] = [
    { url: peer.url, pid: peer.command.child.pid },
    { url: squid.url, pid: squid.child.pid },
  ];

  for (const [name, size] of Object.entries(SIZES)) {
    const url = `${originUrl}/${size}`;
    for (const proxy of [ours, theirs]) {
      await askUntil(0, proxy.url, url, size);
      for (let round = 0; round < WARM_UP_ROUNDS; round++) await measure(proxy, url, size);
    }
    const arms = await alternate(rounds, {
      own: () => measure(ours, url, size),
      other: () => measure(theirs, url, size),
    });
    const perTick = (results: typeof arms.own): number => median(results.map((result) => result.perTick));
    yield {
      name: `The Node proxy, hits of ${name}`,
      unit: 'a second',
      baseline: 'Squid',
      ours: arms.own.map(({ perSecond }) => perSecond),
      theirs: arms.other.map(({ perSecond }) => perSecond),
      measure: 'as much',
      atLeast: 0.7,
      notes: [
        `for the same time of the processor: ${shown(perTick(arms.own) / perTick(arms.other))} times Squid’s hits`,
      ],
    };
  }
  if (fetches !== 2 * Object.keys(SIZES).length)
    throw new Error(`Not all were hits: the origin was asked ${fetches} times.`);
};
