/** Runs the http-cache-tests package against the reverse proxy, Squid and nginx, and fails unless Potluck leads. */
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { createRequire } from 'node:module';
import type { AddressInfo } from 'node:net';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { startPeer } from '../peer/peers.ts';
import { startCachingNginx, startSquid } from '../peer/servers.ts';
import { Rig } from '../rig/rig.ts';

const SUITE = dirname(createRequire(import.meta.url).resolve('http-cache-tests/package.json'));
const KINDS = ['required', 'optimal'] as const;

interface Test {
  readonly id: string;
  readonly kind?: string;
  readonly depends_on?: readonly string[];
  readonly browser_only?: boolean;
}
type Results = Readonly<Record<string, true | [kind: string, message: string] | undefined>>;
type Handler = (path: string[], request: IncomingMessage, response: ServerResponse) => void;

async function load<Value>(file: string): Promise<Value> {
  return ((await import(pathToFileURL(join(SUITE, file)).href)) as { default: Value }).default;
}

/** The package's own server listens on every address, so its handlers are put behind one that does not. */
async function startSuiteOrigin(): Promise<Server> {
  const handlers = new Map<string, Handler>();
  for (const name of ['config', 'state', 'test']) handlers.set(name, await load(`server/handle-${name}.mjs`));
  const server = createServer((request, response) => {
    const [, name = '', ...path] = new URL(request.url ?? '', 'http://origin').pathname.split('/');
    const handler = handlers.get(name);
    if (handler) handler(path, request, response);
    else response.writeHead(404).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server;
}

async function runSuite(base: string): Promise<Results> {
  const env = { ...process.env, npm_config_base: base, npm_config_id: '', npm_package_config_id: '' };
  const { stdout } = await promisify(execFile)(process.execPath, ['--no-warnings', 'cli.mjs'], { cwd: SUITE, env });
  return JSON.parse(stdout) as Results;
}

const suites = [
  ...(await load<{ tests: Test[] }[]>('tests/index.mjs')),
  await load<{ tests: Test[] }>('tests/surrogate-control.mjs'),
];
const tests = suites.flatMap((suite) => suite.tests).filter((test) => !test.browser_only);
const testsOf = (kind: string): Test[] => tests.filter((test) => (test.kind ?? 'required') === kind);

/** As the package scores it: a test counts only if those that it depends on pass too. */
function passes(results: Results, id: string): boolean {
  const needs = tests.find((test) => test.id === id)?.depends_on ?? [];
  return results[id] === true && needs.every((other) => passes(results, other));
}

const rig = await Rig.create();
try {
  const origin = rig.own(await startSuiteOrigin(), async (server) => server.close().closeAllConnections());
  const { port } = origin.address() as AddressInfo;
  const originUrl = `http://127.0.0.1:${port}`;
  // Both as the package's own containers configure them.
  const accelerator = [
    `cache_peer 127.0.0.1 parent ${port} 0 no-query no-digest originserver default`,
    'connect_retries 3',
  ];
  const urls = {
    Potluck: (await startPeer(rig, '--reverse', originUrl)).url,
    Squid: rig.own(await startSquid(accelerator, 'accel defaultsite=localhost no-vhost'), (squid) => squid.stop()).url,
    nginx: rig.own(await startCachingNginx(originUrl), (nginx) => nginx.stop()).url,
  };
  const runs = new Map<string, Results>();
  for (const [name, url] of Object.entries(urls)) runs.set(name, await runSuite(url));

  const count = (results: Results, kind: string): number =>
    testsOf(kind).filter(({ id }) => passes(results, id)).length;
  console.log(`| Cache | ${KINDS.map((kind) => `${kind}, of ${testsOf(kind).length}`).join(' | ')} |\n|---|---|---|`);
  for (const [name, results] of runs)
    console.log(`| ${name} | ${KINDS.map((kind) => count(results, kind)).join(' | ')} |`);

  const [ours = {}, ...others] = runs.values();
  for (const kind of KINDS) {
    console.log(`\nThe ${kind} tests that Potluck fails:`);
    for (const { id } of testsOf(kind).filter((test) => !passes(ours, test.id))) {
      const result = ours[id];
      console.log(`  ${id}: ${Array.isArray(result) ? result.join(': ') : 'a test that it depends on fails'}`);
    }
    if (others.some((results) => count(results, kind) >= count(ours, kind))) process.exitCode = 1;
  }
} finally {
  await rig.close();
}
