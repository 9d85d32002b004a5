import { sep } from 'node:path';

/** Where the application's own modules are. It is plain data, since other threads get a copy. */
export interface ApplicationFiles {
  /** The real path of the folder where packages start. */
  readonly root: string;
  /** The real path of the script that this thread runs, which may lie outside the root. */
  readonly entry: string | undefined;
  /** The working directory, where that script is a tool such as npm, which may never load the application. */
  readonly toolFolder: string | undefined;
}

/** `NODE_OPTIONS` reaches every Node process, and so the installed tools that only start or build the application. */
export function applicationFiles(root: string, entry: string | undefined): ApplicationFiles {
  const isTool = entry !== undefined && isInstalled(entry) && process.env.NODE_OPTIONS?.includes('@mini/aop');
  return { root, entry, toolFolder: isTool ? process.cwd() : undefined };
}

export function isInstalled(file: string): boolean {
  return file.includes(`${sep}node_modules${sep}`);
}

/** The path under the root with forward slashes, or `undefined` for a file that is not the application's own. */
export function ownPath(root: string, file: string): string | undefined {
  const prefix = root.endsWith(sep) ? root : root + sep;
  if (!file.startsWith(prefix)) return undefined;
  const parts = file.slice(prefix.length).split(sep);
  return parts.includes('node_modules') ? undefined : parts.join('/');
}

/** Whether we need to know when the module has run. */
export function isWatched({ root, entry, toolFolder }: ApplicationFiles, file: string): boolean {
  if (file === entry || ownPath(root, file) !== undefined) return true;
  // A tool that does load the application is warned of a wrong root.
  return toolFolder !== undefined && ownPath(toolFolder, file) !== undefined;
}
