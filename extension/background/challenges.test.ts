import { expect, it, vi } from 'vitest';
import { Challenges } from './challenges.ts';

const { stored, session, settings, listeners } = vi.hoisted(() => ({
  stored: {},
  session: {},
  settings: { consent: true },
  listeners: {},
}));
vi.mock('../settings/settings.ts', () => ({ readSettings: async () => settings }));
vi.mock('webextension-polyfill', () => ({
  default: {
    webRequest: { onAuthRequired: { addListener: (listener) => (listeners.challenge = listener) } },
    runtime: { onStartup: { addListener: (listener) => (listeners.startUp = listener) } },
    storage: {
      onChanged: { addListener: (listener) => (listeners.change = listener) },
      session: { get: async () => ({ ...session }), set: async (values) => Object.assign(session, values) },
      local: {
        get: async () => ({ ...stored }),
        set: async (values) => Object.assign(stored, values),
        remove: async (keys) => keys.forEach((key) => Reflect.deleteProperty(stored, key)),
      },
    },
  },
}));

const URLS = ['https://a.example/x', 'https://b.example/x', 'https://proxied.example/x'];
const expectCovered = (challenges, covered) =>
  vi.waitFor(() => expect(URLS.map((url) => challenges.cover(url))).toEqual(covered));

it('remembers who asked for a password for as long as the browser does', async () => {
  const first = new Challenges();
  expect(first.cover(URLS[0]), 'until it has read what it knew').toBe(true);
  listeners.challenge({ url: 'https://a.example/login', isProxy: false });
  listeners.challenge({ url: URLS[2], isProxy: true });
  await expectCovered(first, [true, false, false]);
  await expectCovered(new Challenges(), [true, false, false]);

  const restarted = new Challenges();
  listeners.challenge({ url: URLS[1], isProxy: false });
  listeners.startUp();
  await expectCovered(restarted, [false, true, false]);
  await expectCovered(new Challenges(), [false, true, false]);
});

it('learns of a challenge that only a response’s headers show, or that another delivery has seen', async () => {
  const challenges = new Challenges();
  listeners.startUp();
  await expectCovered(challenges, [false, false, false]);
  challenges.noteHeaders({ url: URLS[0], responseHeaders: [{ name: 'WWW-Authenticate', value: 'Basic realm="a"' }] });
  challenges.noteHeaders({ url: URLS[2], responseHeaders: [{ name: 'WWW-Authenticate', value: 'Bearer' }] });
  listeners.change({ 'challenged https://b.example': { newValue: true } });
  await expectCovered(challenges, [true, true, false]);
});

it('writes nothing to the disk before consent, and still remembers', async () => {
  settings.consent = false;
  new Challenges().noteHeaders({ url: URLS[2], responseHeaders: [{ name: 'WWW-Authenticate', value: 'Basic' }] });
  await vi.waitFor(() => expect(Object.keys(session)).toEqual(['challenged https://proxied.example']));
  expect(stored).not.toHaveProperty(['challenged https://proxied.example']);
  await expectCovered(new Challenges(), [true, false, true]);
});
