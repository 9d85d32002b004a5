/** Each import is resolved against its batch's URL, which grows with the batch. */
const BATCH = 32;
const STOP = 'data:text/javascript,throw 0';
/**
 * Signs that a module installs a loader, or imports one for its effect. A false alarm only costs a little time. A loader
 * that a helper in another module installs is missed, and does not see the rest of its group.
 */
const MAY_INSTALL_LOADER = /\bregister(Hooks)?\b|\bimport\s*["'(]/;

/** Splits modules into groups that can be read ahead: a loader never sees what Node read before it was installed. */
export function preloadGroups(paths: readonly string[], textOf: (path: string) => string | undefined): string[][] {
  const groups: string[][] = [[]];
  for (const path of paths) {
    groups.at(-1)?.push(path);
    if (MAY_INSTALL_LOADER.test(textOf(path) ?? '')) groups.push([]);
  }
  return groups;
}

/**
 * Has Node read, parse and link modules side by side without running any, so that importing them one after another
 * then only runs them. Node links everything that a module imports before it runs the first, and here that one throws.
 */
export async function preload(urls: readonly string[]): Promise<void> {
  const batches: Promise<unknown>[] = [];
  for (let start = 0; start < urls.length; start += BATCH) {
    const source = [STOP, ...urls.slice(start, start + BATCH)].map((url) => `import${JSON.stringify(url)};`).join('');
    batches.push(import(/* @vite-ignore */ `data:text/javascript,${encodeURIComponent(source)}`));
  }
  // Every batch fails. A module that is itself at fault fails again, under its own name, when it is imported.
  await Promise.allSettled(batches);
}
