/** A function for a page to run: it uses `fetch` and XHR in every way on the files in a folder, and returns all it saw. */
export const OBSERVE_CALLS = `async (folder) => {
  const attempt = (work) => { try { return work(); } catch (error) { return error.name; } };
  const outcome = (work) => Promise.resolve().then(work).catch((error) => error.name ?? error);
  const shown = (value) =>
    value instanceof ArrayBuffer ? [...new Uint8Array(value)]
    : value instanceof Blob ? [value.size, value.type]
    : value instanceof Document ? value.documentElement.outerHTML
    : value;

  const trace = (file, before = () => {}, on = {}) => new Promise((resolve) => {
    const xhr = new XMLHttpRequest();
    const seen = [];
    const note = (event, { loaded, total, lengthComputable } = {}) => seen.push({
      event, progress: event === 'progress' ? undefined : [loaded, total, lengthComputable],
      state: xhr.readyState, status: xhr.status, statusText: xhr.statusText, url: xhr.responseURL,
      type: xhr.getResponseHeader('Content-Type'), response: shown(xhr.response),
      text: attempt(() => xhr.responseText), xml: shown(attempt(() => xhr.responseXML)),
      headers: xhr.getAllResponseHeaders().replace(/^date:.*/m, ''),
    });
    for (const type of ['readystatechange', 'loadstart', 'progress', 'abort', 'error', 'timeout', 'load', 'loadend']) {
      xhr.addEventListener(type, (event) => {
        note(type, event);
        const key = type === 'readystatechange' ? xhr.readyState : type;
        const act = on[key];
        delete on[key];
        if (act) note('then ' + JSON.stringify(attempt(() => act(xhr))));
        if (type === 'loadend' && xhr.readyState !== 1) setTimeout(resolve, 0, seen);
      });
    }
    xhr.open('GET', folder + file);
    before(xhr);
    xhr.send();
    note('sent');
    if (on.sent) note('then ' + JSON.stringify(attempt(() => on.sent(xhr))));
  });
  const as = (responseType) => (xhr) => (xhr.responseType = responseType);
  const abort = (xhr) => xhr.abort();
  const tooLate = (xhr) =>
    [() => xhr.send(), () => xhr.setRequestHeader('a', 'b'), () => (xhr.withCredentials = true), () => (xhr.responseType = '')].map(attempt);
  const reuse = (xhr) => { xhr.open('GET', folder + 'packed.txt'); xhr.send(); };

  const describe = async (response) => ({
    url: response.url, type: response.type, ok: response.ok, redirected: response.redirected,
    headers: [...response.headers].filter(([name]) => name !== 'date'),
    changed: attempt(() => response.headers.set('a', 'b')), text: await response.text(),
    used: response.bodyUsed, again: await outcome(() => response.text()),
  });
  const aborted = (abortAfter) => outcome(async () => {
    const controller = new AbortController();
    const fetching = fetch(folder + 'a.json', { signal: controller.signal });
    await abortAfter(fetching);
    controller.abort();
    return (await fetching).text();
  });

  return {
    text: await trace('a.json'),
    json: await trace('a.json', as('json')),
    buffer: await trace('a.json', as('arraybuffer')),
    blob: await trace('a.json', as('blob')),
    xml: await trace('a.xml'),
    empty: await trace('empty.txt'),
    packed: await trace('packed.txt'),
    overridden: await trace('a.xml', (xhr) => xhr.overrideMimeType('text/plain; charset=x-user-defined')),
    abortedAtOnce: await trace('a.json', undefined, { sent: abort }),
    abortedAtHeaders: await trace('a.json', undefined, { 2: abort }),
    abortedAtLoad: await trace('a.json', undefined, { load: abort }),
    tooLate: await trace('a.json', undefined, { sent: tooLate, 4: tooLate }),
    reused: await trace('a.json', undefined, { loadend: reuse }),
    fetched: await describe(await fetch(folder + 'a.json#part')),
    cloned: await describe((await fetch(new Request(folder + 'empty.txt'))).clone()),
    fetchedBlob: shown(await (await fetch(folder + 'a.json')).blob()),
    ownBuffer: [...(await (await fetch(folder + 'packed.txt')).body.getReader({ mode: 'byob' }).read(new Uint8Array(9))).value],
    fetchAbortedAtOnce: await aborted(() => {}),
    fetchAbortedAtHeaders: await aborted((fetching) => fetching),
    misuse: [await outcome(() => fetch()), await outcome(() => fetch('http://[')), attempt(() => XMLHttpRequest())],
    shape: [fetch.name, fetch.length, XMLHttpRequest.name, XMLHttpRequest.DONE, new XMLHttpRequest().constructor === XMLHttpRequest],
  };
}`;
