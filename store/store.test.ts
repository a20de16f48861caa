import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import chrome from '../manifest.chrome.json' with { type: 'json' };
import firefox from '../manifest.firefox.json' with { type: 'json' };
import base from '../manifest.json' with { type: 'json' };
import messages from '../public/_locales/en/messages.json' with { type: 'json' };

const read = (path) => readFileSync(new URL(path, import.meta.url), 'utf8');
const namesIn = (text) => [...text.matchAll(/`(.*?)`/g)].map(([, name]) => name);

test('permissions.md justifies every permission of the manifests, and no other', () => {
  const asked = [base, chrome, firefox]
    .flatMap(Object.entries)
    .flatMap(([key, names]) => (key.endsWith('permissions') ? names : []));
  const justified = [...read('permissions.md').matchAll(/^\| (`.*?`) \| \w.{20,} \|$/gm)].flatMap(([, cell]) =>
    namesIn(cell),
  );
  expect(justified.sort()).toEqual([...new Set(asked)].sort());
});

test('the listing declares the data that the manifest does, and the summary fits the stores', () => {
  const [row] = /^\| Data collection \(Firefox\).*/m.exec(read('listing.md'));
  expect(namesIn(row)).toEqual(firefox.browser_specific_settings.gecko.data_collection_permissions.required);
  expect(messages.extensionDescription.message.length).toBeLessThanOrEqual(132);
});
