import { once } from 'node:events';
import { createServer } from 'node:http';
import { addScriptPage, ranScripts } from './rig/script-page.ts';
import { expect, test } from './rig/test.ts';

const settingsOf = (member) => member.evaluate(async () => (await chrome.storage.local.get('settings')).settings);

test('nothing is contacted, attached or stored before consent', async ({ rig }) => {
  const origin = await rig.startOrigin();
  const scripts = addScriptPage(origin, 'page');
  const host = await rig.startHost();
  let connections = 0;
  const listener = createServer().on('connection', (socket) => (connections++, socket.destroy()));
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  rig.own(listener, async () => void listener.close());
  const invite = host.ready.invite.replace(host.ready.url, `http://127.0.0.1:${listener.address().port}`);

  const member = await rig.launch();
  await member.configure({ invite, sites: [origin.url] });
  const page = await member.open(scripts.url);
  expect(await ranScripts(page)).toEqual(scripts.paths);
  expect(await member.isDebugging(page)).toBe(false);
  expect(await member.evaluate(() => chrome.offscreen.hasDocument())).toBe(false);
  expect(await member.evaluate(() => indexedDB.databases())).toEqual([]);
  expect(connections).toBe(0);

  await member.configure({ consent: true });
  await expect.poll(() => connections).toBeGreaterThan(0);
});

test('an invite link only offers to join, a bad invite changes nothing, and leaving erases', async ({ rig }) => {
  const origin = await rig.startOrigin();
  const scripts = addScriptPage(origin, 'page');
  const { url, invite } = (await rig.startHost()).ready;
  const peersAtHost = async () => (await (await fetch(`${url}/status.json`)).json()).peers;
  const member = await rig.launch();
  await member.swarm();

  const page = await member.context.newPage();
  await page.goto(invite, { waitUntil: 'commit' });
  await expect(page.getByLabel('Invite link')).toHaveValue(invite);
  expect(await settingsOf(member)).toBeUndefined();

  await page.getByLabel('Invite link').fill(invite.slice(0, -9));
  await page.getByRole('button', { name: 'Agree and join' }).click();
  await expect(page.getByRole('alert')).toContainText('cut short');
  expect(await settingsOf(member)).toBeUndefined();
  expect(await peersAtHost()).toBe(0);

  await page.getByLabel('Invite link').fill(` <${invite}> `);
  await page.getByRole('button', { name: 'Agree and join' }).click();
  await expect(page.getByRole('status')).toContainText('Connected');
  expect(await peersAtHost()).toBe(1);

  await member.configure({ sites: [origin.url] });
  await member.open(scripts.url);
  await member.waitForStored(3);
  await member.configure({ invite: 'not an invite' });
  expect((await member.swarm()).host).toBe('connected');
  expect(await member.storedCount()).toBe(3);

  await member.configure({ invite: '' });
  await expect.poll(peersAtHost).toBe(0);
  await expect.poll(() => member.evaluate(() => indexedDB.databases())).toEqual([]);
});
