/** A class of 30 opens one page at once, cold. One real browser is timed, while the other 29 load it over the same uplink. */
import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { anonymousHeaders, type HeaderMap } from '../../../../engine/index.ts';
import type { Rig } from '../../../rig/rig.ts';
import type { UnattendedBrowser } from '../../../unattended/browser.ts';
import { alternate, type Benchmark, type Figure, median, shown } from '../figures.ts';
import { brotliPage, medianPage, replayed, type SamplePage, shareableShareOf, wireBytesOf } from '../sample-pages.ts';
import { figureOf, type Load, SCHOOL, Stage } from '../stage.ts';
import type { Lesson, Order, Outcome } from './classmates.ts';

const PUPILS = 30;
/** A member's and the witness's. */
const USUAL_COPIES = 2;
const SHARE_OF_LIMIT = 0.7;

type ClassLoad = Load & { readonly others: Outcome };
type Compare = (name: string, page: SamplePage, atLeast: number) => Promise<Figure>;

function nextMessage(child: ChildProcess): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const fail = (): void => reject(new Error('The classmates’ program has ended.'));
    child.once('exit', fail).once('message', (message) => (child.off('exit', fail), resolve(message)));
  });
}

/** So that classmates ask for the same variants as the browser. */
async function headersOf(stage: Stage, browser: UnattendedBrowser): Promise<Lesson['headers']> {
  const page = stage.publish(medianPage());
  await stage.visit(browser, [page]);
  const sentFor = (url: string): HeaderMap => {
    const { headers = {} } = stage.origin.log.find(({ path }) => url.endsWith(path)) ?? {};
    return anonymousHeaders({ headers: headers as HeaderMap });
  };
  const sent = Object.fromEntries(page.files.map(({ url, destination }) => [destination, sentFor(url)]));
  return { ...sent, font: sent.data, document: sentFor(page.url) };
}

function describe(who: string, loads: readonly ClassLoad[]): string {
  const middle = (of: (outcome: Outcome) => number): string => shown(median(loads.map(({ others }) => of(others))));
  const times = `${middle(({ times }) => median(times))} ms, the last ${middle(({ times }) => Math.max(...times))}`;
  return `${who}: ${times}; processor ${middle(({ processorMs }) => processorMs)} ms; ${middle(({ linkBytes }) => linkBytes / 1e6)} MB over their links`;
}

async function seat(rig: Rig, rounds: number, flagsFor: (site: string) => string[] = () => []): Promise<Compare> {
  const stage = await Stage.start(rig);
  const site = stage.origin.url;
  const host = await rig.startHostWithCopies(...flagsFor(site));
  const [own, plain] = await Promise.all([stage.launch(host), stage.launch()]);
  const lesson: Lesson = { count: PUPILS - 1, site, invite: host.ready.invite, headers: await headersOf(stage, plain) };
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: rig.certificateFile };
  // One young generation serves 29 members.
  const execArgv = [...process.execArgv, '--max-semi-space-size=128', '--min-semi-space-size=128'];
  const child = fork(new URL('classmates.ts', import.meta.url), [JSON.stringify(lesson)], { env, execArgv });
  const exited = once(child, 'exit');
  rig.own(child, async () => void (child.kill(), await exited));
  await nextMessage(child);
  await own.member?.waitForPeers(PUPILS - 1);

  const open = async (browser: UnattendedBrowser, sample: SamplePage): Promise<ClassLoad> => {
    const page = stage.publish(sample);
    const others = nextMessage(child) as Promise<Outcome>;
    const alongside = (): Promise<Outcome> => (
      child.send({ page, withPotluck: browser === own } satisfies Order),
      others
    );
    return { ...(await stage.load(browser, [page], SCHOOL, { alongside })), others: await others };
  };
  // A browser that has been in use for a while has compiled its code, and so must the classmates have.
  await open(own, medianPage());

  return async (name, page, atLeast) => {
    // The control's rounds are long, and vary little.
    const arms = await alternate(Math.ceil(rounds / 2), {
      potluck: () => open(own, page),
      plain: () => open(plain, page),
    });
    const figure = figureOf(name, { measure: 'as fast', atLeast }, arms);
    const copies = arms.potluck.map(({ wireBytes }) => shown(wireBytes / wireBytesOf(page)));
    const notes = [
      `copies: ${copies.join(', ')}`,
      describe('light members', arms.potluck),
      describe('plain clients', arms.plain),
    ];
    return { ...figure, notes: [...(figure.notes ?? []), ...notes] };
  };
}

export const crowd: Benchmark = async function* (rig, rounds, recordings) {
  const compare = await seat(rig, rounds);
  yield compare('A class of 30, the Brotli page', brotliPage(), 8);
  const recorded = recordings.map((recording) => [new URL(recording.page).host, replayed(recording)] as const);
  for (const [name, page] of [['a generated median page', medianPage()] as const, ...recorded]) {
    const share = shareableShareOf(page);
    const limit = PUPILS / (PUPILS * (1 - share) + USUAL_COPIES * share);
    const facts = `${page.files.length + 1} requests, ${shown(wireBytesOf(page) / 1e6)} MB, ${Math.round(100 * share)}% shareable`;
    yield compare(`A class, ${name} (${facts})`, page, SHARE_OF_LIMIT * limit);
  }
};

export const fetchFirst: Benchmark = async function* (rig, rounds) {
  const compare = await seat(rig, rounds, (site) => ['--fetch-first', site]);
  yield compare('A class, the Brotli page, `--fetch-first`', brotliPage(), 12);
};
