/** Seen only without the extension, which notices an invite link by itself. No script here reads the link. */
export const JOIN_PAGE = `<!doctype html>
<html lang="en">
  <meta charset="utf-8">
  <meta name="viewport" content="width=device-width, initial-scale=1">
  <meta name="color-scheme" content="light dark">
  <title>Join a Potluck swarm</title>
  <style>
    body { font: 1.1rem/1.5 system-ui, sans-serif; max-width: 34rem; margin: 15vh auto; padding: 0 1.5rem; }
  </style>
  <main>
    <h1>You are invited to a Potluck swarm</h1>
    <p>Potluck lets browsers load a site's files from each other, so that a shared connection carries them once.</p>
    <p><strong>Install the Potluck extension, then open this link again.</strong> You can also paste the link into the
      extension's first page.</p>
    <p>Nothing is shared until you agree to join and switch a site on.</p>
  </main>
</html>
`;
