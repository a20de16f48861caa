/**
 * A tab passes through here, as `gate.html#URL`, so that the debugger is attached before the page loads. This page must
 * never be web-accessible: a site could then navigate with the extension's rights.
 */
import { askBackground } from '../shared/ask-background.ts';

const LONGEST_WAIT_MS = 500;

// An unfinished frame keeps the tab loading, so that the detour is one page load to the user and to automation.
const frame = Object.assign(document.createElement('iframe'), { hidden: true });
document.documentElement.appendChild(frame).contentDocument?.open();

const url = location.hash.slice(1);
if (/^https?:\/\//.test(url)) {
  const waited = new Promise((resolve) => setTimeout(resolve, LONGEST_WAIT_MS));
  await Promise.race([askBackground('prepare-tab', { url }).catch(() => undefined), waited]);
  location.replace(url);
}
