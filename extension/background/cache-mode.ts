/**
 * Chrome shows the debugger nothing of a fetch's `cache` option. So it is written into the URL's fragment, which is
 * neither sent to the origin nor part of `response.url`.
 */
export const CACHE_MODE_MARK = '#potluck-cache=';

/** Runs in the page's world, from its source text. A fetch that leaves `cache` alone is passed on as it is. */
function markCacheModes(mark: string): void {
  const modes = ['no-store', 'reload', 'no-cache', 'only-if-cached'];
  const marked = ([input, init]: Parameters<typeof fetch>): Parameters<typeof fetch> | undefined => {
    const request = input instanceof Request ? input : undefined;
    const mode = init?.cache ?? request?.cache ?? 'default';
    if (!modes.includes(mode) || (init?.method ?? request?.method ?? 'GET').toUpperCase() !== 'GET') return undefined;
    const url = (request?.url ?? String(input)).replace(/#.*/s, '').trimEnd() + mark + mode;
    return [request ? new Request(url, request) : url, init];
  };
  self.fetch = new Proxy(self.fetch, {
    apply(original, scope, given: Parameters<typeof fetch>) {
      let passed = given;
      try {
        passed = marked(given) ?? given;
      } catch {
        // The browser's own fetch says what is wrong with these arguments.
      }
      return Reflect.apply(original, scope, passed) as Promise<Response>;
    },
  });
}

export const CACHE_MODE_SCRIPT = `(${markCacheModes.toString()})(${JSON.stringify(CACHE_MODE_MARK)})`;

export function cacheModeOf(fragment = ''): string | undefined {
  return fragment.startsWith(CACHE_MODE_MARK) ? fragment.slice(CACHE_MODE_MARK.length) : undefined;
}
