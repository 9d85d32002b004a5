import { sep } from 'node:path';

/** Where the application's own modules are. It is plain data, since other threads get a copy. */
export interface ApplicationFiles {
  /** The real path of the folder where packages start. */
  readonly root: string;
  /** The real path of the script that this thread runs, which may lie outside the root. */
  readonly entry: string | undefined;
  /** The working directory if the entry script is an installed tool such as npm, and otherwise `undefined`. */
  readonly toolFolder: string | undefined;
}

/** Describes the application's files. `NODE_OPTIONS` also loads this package into tools such as npm. */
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

/** Whether the hooks must report this module once it has been evaluated. */
export function isWatched({ root, entry, toolFolder }: ApplicationFiles, file: string): boolean {
  if (file === entry || ownPath(root, file) !== undefined) return true;
  // Watch a tool's working directory too, so that a wrong `aop.root` gets a warning if the tool loads the application.
  return toolFolder !== undefined && ownPath(toolFolder, file) !== undefined;
}
