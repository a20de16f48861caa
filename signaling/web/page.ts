import type { Reply } from './routes.ts';

/** Every link in a page is relative, because a reverse proxy may put the host under a path. */
export function page(title: string, main: string, head = ''): Reply {
  const body = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<meta name="robots" content="noindex">
<title>${title}</title>
<link rel="icon" href="static/icon.svg">
${head}
<link rel="stylesheet" href="static/host.css">
<main>
<h1><img src="static/icon.svg" alt="" width="36" height="36">${title}</h1>
${main}
</main>
</html>
`;
  return { type: 'text/html; charset=utf-8', body };
}
