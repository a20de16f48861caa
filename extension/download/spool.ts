/** Files on their way to the downloads folder. They are in the origin-private file system, and so not in memory. */

async function folder(): Promise<FileSystemDirectoryHandle> {
  return (await navigator.storage.getDirectory()).getDirectoryHandle('downloads', { create: true });
}

/** The file lasts as long as `use` runs, or until the page that called this is gone. */
export function withSpool<Result>(use: (name: string) => Promise<Result>): Promise<Result> {
  const name = `download-${crypto.randomUUID()}`;
  return navigator.locks.request(name, () => use(name)) as Promise<Result>;
}

export async function writeSpool(name: string): Promise<FileSystemWritableFileStream> {
  return (await (await folder()).getFileHandle(name, { create: true })).createWritable();
}

export async function readSpool(name: string): Promise<File> {
  return (await (await folder()).getFileHandle(name)).getFile();
}

/** Waits until no page uses the file. */
export async function removeSpool(name: string): Promise<void> {
  await navigator.locks.request(name, async () => {
    await (await folder()).removeEntry(name).catch((error: unknown) => {
      if (!(error instanceof DOMException && error.name === 'NotFoundError')) throw error;
    });
  });
}

/** What a crash left behind. */
export async function removeAllSpools(): Promise<void> {
  const names: string[] = [];
  for await (const name of (await folder()).keys()) names.push(name);
  await Promise.all(names.map(removeSpool));
}
