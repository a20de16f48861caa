/** What `npm start` shows. */
import { isOffline, runOffline } from '../../scripts/offline.ts';
import { Rig } from '../rig/rig.ts';
import { potluckOfThree, type Visit } from './potluck-of-three.ts';

const hasDisplay = process.platform !== 'linux' || Boolean(process.env.DISPLAY || process.env.WAYLAND_DISPLAY);

function printRow(...cells: (string | number)[]): void {
  console.log(cells.map((cell, column) => cell.toLocaleString('en').padStart(column === 0 ? 7 : 16)).join(''));
}

function printVisit({ files, peerBytes, originBytes, witnessBytes }: Visit, number: number): void {
  const intact = `${files.filter((file) => file.intact).length} of ${files.length}`;
  printRow(number, peerBytes, originBytes, witnessBytes, intact);
}

async function show(rig: Rig): Promise<void> {
  console.log(
    '\nThree browsers join a swarm and open the reveal.js demo, one after another. Bytes of its subresources:\n',
  );
  printRow('browser', 'from peers', 'from origin', 'to the witness', 'files intact');
  const { origin, host, visits } = await potluckOfThree(rig, !hasDisplay, printVisit);
  const files = visits.flatMap((visit) => visit.files);
  const most = Math.max(...files.map(({ path }) => origin.timesSent(path)));
  console.log(`\nThe origin counted its own two columns. It sent no file more than ${most} times.`);
  if (files.some((file) => !file.intact)) throw new Error('A browser got other bytes than the origin has.');
  if (!hasDisplay) return;

  console.log(`\nThe site is at ${origin.url}/demo.html, and the invite is\n${host.ready.invite}`);
  console.log('Close the three windows, or press Ctrl+C, to end.');
  await Promise.race([
    Promise.all(visits.map(({ member }) => member.context.waitForEvent('close', { timeout: 0 }))),
    new Promise((resolve) => process.once('SIGINT', resolve)),
  ]);
}

if (hasDisplay || isOffline) {
  const rig = await Rig.create();
  await show(rig).finally(() => rig.close());
} else {
  process.exitCode = runOffline([process.execPath, ...process.execArgv, ...process.argv.slice(1)]);
}
