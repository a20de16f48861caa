import { addScriptPage, ranScripts } from './rig/script-page.ts';
import { expect, test } from './rig/test.ts';

test('with no host and no peers the page loads from the origin', async ({ rig }) => {
  const origin = await rig.startOrigin();
  const scripts = addScriptPage(origin, 'page');
  const host = await rig.startHost();
  await host.stop();
  const [member] = await rig.swarmOf(1, host);

  const page = await member.open(scripts.url);
  expect(await ranScripts(page)).toEqual(scripts.paths);
  await expect.poll(async () => (await member.reportOf(page)).reasons).toMatchObject({ 'no-peers': 3 });
  expect((await member.swarm()).host).toBe('unreachable');
});

test('with a frozen holder the page loads from the origin, and sharing resumes when it thaws', async ({ rig }) => {
  const origin = await rig.startOrigin();
  const [during, next, after] = ['during', 'next', 'after'].map((name) => addScriptPage(origin, name, undefined, 200));
  const [holder, reader] = await rig.swarmOf(2, await rig.startHost('--trust-members'));
  await holder.open(during.url);
  await holder.open(after.url);
  await holder.waitForStored(6);

  const thaw = await holder.freeze();
  try {
    const tab = await reader.open(during.url);
    expect(await ranScripts(tab)).toEqual(during.paths);
    expect(during.paths.map((path) => origin.timesSent(path))).toEqual([2, 2, 2]);

    await tab.goto(next.url);
    expect(await ranScripts(tab)).toEqual(next.paths);
    const pausedUrls = async () => (await reader.ask('report-requests')).map(({ url }) => url);
    await expect
      .poll(() => tab.evaluate(`fetch('/blank.html?late')`).then(pausedUrls))
      .toContain(`${origin.url}/blank.html?late`);
    expect(await pausedUrls(), 'the next page is left alone until it has loaded').not.toContain(
      origin.url + next.paths[0],
    );
  } finally {
    thaw();
  }

  await reader.waitForPeers(1);
  expect(await ranScripts(await reader.open(after.url))).toEqual(after.paths);
  expect(after.paths.map((path) => origin.timesSent(path))).toEqual([1, 1, 1]);
});

test('with damaged chunks on disk, or a database that will not open, the page loads from the origin', async ({
  rig,
}) => {
  const origin = await rig.startOrigin();
  const [first, second] = [addScriptPage(origin, 'first'), addScriptPage(origin, 'second')];
  const [holder, reader] = await rig.swarmOf(2, await rig.startHost('--trust-members'));
  await holder.open(first.url);
  await holder.waitForStored(3);

  const name = await holder.evaluate(async () => {
    const [{ name }] = await indexedDB.databases();
    const opening = indexedDB.open(name);
    await new Promise((resolve) => (opening.onsuccess = resolve));
    const transaction = opening.result.transaction('chunks', 'readwrite');
    transaction.objectStore('chunks').openCursor().onsuccess = ({ target: { result: cursor } }) => {
      cursor?.update(cursor.value.map((chunk) => chunk.reverse()));
      cursor?.continue();
    };
    await new Promise((resolve) => (transaction.oncomplete = resolve));
    opening.result.close();
    return name;
  });
  await holder.restartMember();
  await holder.waitForPeers(1);
  expect(await ranScripts(await reader.open(first.url))).toEqual(first.paths);
  expect(first.paths.map((path) => origin.timesSent(path))).toEqual([2, 2, 2]);
  // The holder noticed the damage itself, so it was not taken for a liar.
  expect((await reader.swarm()).peers).toBe(1);

  await holder.evaluate(async (database) => {
    const opening = indexedDB.open(database, 99);
    await new Promise((resolve) => (opening.onsuccess = resolve));
    opening.result.close();
  }, name);
  expect(await ranScripts(await holder.open(second.url))).toEqual(second.paths);
});
