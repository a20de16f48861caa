/** Draws the stores' images, and the popup for docs/popup.png, from a real swarm of three browsers. */
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Page } from '@playwright/test';
import { potluckOfThree } from '../e2e/demo/potluck-of-three.ts';
import { Rig } from '../e2e/rig/rig.ts';

const FOLDER = 'dist/store';
const SCREENSHOT = { width: 1280, height: 800 };
const TILE = { width: 440, height: 280 };
const POPUP_WIDTH = 340;
const POSTER_STYLE = `
  body { margin: 0; height: 100vh; display: flex; align-items: center; justify-content: center; gap: 7vw;
    background: #c8481b; color: #fff; font: 28px/1.35 system-ui, sans-serif }
  h1 { margin: 0; font-size: 2em; line-height: 1.15 }
  p { margin: 0.6em 0 0 }`;

const imageUrl = (type: string, bytes: Buffer): string => `data:image/${type};base64,${bytes.toString('base64')}`;

async function capture(page: Page, name: string, size: typeof TILE): Promise<void> {
  await page.bringToFront();
  await page.setViewportSize(size);
  await page.screenshot({ path: join(FOLDER, `${name}.png`), scale: 'css', animations: 'disabled' });
}

async function capturePopup(popup: Page): Promise<Buffer> {
  await popup.locator('[data-testid="bytes-peers"][data-bytes]').waitFor();
  await popup.setViewportSize({ width: POPUP_WIDTH, height: SCREENSHOT.height });
  return popup.locator('body').screenshot({ animations: 'disabled' });
}

async function drawPosters(page: Page, popup: Buffer): Promise<void> {
  const show = (body: string): Promise<void> => page.setContent(`<style>${POSTER_STYLE}</style>${body}`);
  await show(`<div style="width: 500px"><h1>Download it once, for everyone</h1>
    <p>Switch a site on, and its files come from the people around you.</p></div>
    <img src="${imageUrl('png', popup)}" width="${POPUP_WIDTH * 1.3}" style="border-radius: 14px; box-shadow: 0 16px 48px #0006">`);
  await capture(page, 'screenshot-1-popup', SCREENSHOT);
  await show(`<img src="${imageUrl('svg+xml', await readFile('extension/ui/logo.svg'))}" width="150" style="margin: 0 -20px">
    <div style="width: 210px; font-size: 24px"><h1>Potluck</h1><p>A web cache made of browsers</p></div>`);
  await capture(page, 'tile', TILE);
}

const rig = await Rig.create();
try {
  await mkdir(FOLDER, { recursive: true });
  const { host, visits } = await potluckOfThree(rig, true);
  const last = visits.at(-1);
  if (!last) throw new Error('No browser visited the site.');
  const { member, page } = last;

  const popup = await capturePopup(await member.popupFor(page));
  await writeFile(join(FOLDER, 'popup.png'), popup);
  await drawPosters(await member.context.newPage(), popup);

  const dashboard = await member.open(`${member.extensionUrl}extension/options/dashboard.html`);
  await dashboard.getByTestId('total-peers').getByText('2').waitFor();
  await capture(dashboard, 'screenshot-2-overview', SCREENSHOT);
  await dashboard.locator('nav a[href="#requests"]').click();
  await dashboard.locator('#requests-view').getByText('reveal.js').first().waitFor();
  await capture(dashboard, 'screenshot-3-requests', SCREENSHOT);

  await member.configure({ consent: false, invite: '' });
  const welcome = await member.context.newPage();
  await welcome.goto(host.ready.invite, { waitUntil: 'commit' });
  await welcome.getByRole('button', { name: 'Agree and join' }).waitFor();
  await capture(welcome, 'screenshot-4-consent', SCREENSHOT);
  console.log(`The images are in ${FOLDER}/.`);
} finally {
  await rig.close();
}
