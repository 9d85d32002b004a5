import { sep } from 'node:path';

/** Where the application's own modules are. It is plain data, since other threads get a copy. */
export interface ApplicationFiles {
  /** The real path of the folder where packages start. */
  readonly root: string;
  /** The project's folder, if the root is only its `bin` folder. Packages outside the root start here. */
  readonly project: string | undefined;
  /** The real path of the script that this thread runs, which may lie outside the root. */
  readonly entry: string | undefined;
  /** The working directory if the entry script is an installed tool such as npm, and otherwise `undefined`. */
  readonly toolFolder: string | undefined;
}

/** Describes the application's files. `NODE_OPTIONS` also loads this package into tools such as npm. */
export function applicationFiles(
  { root, project }: Pick<ApplicationFiles, 'root' | 'project'>,
  entry: string | undefined,
): ApplicationFiles {
  const isTool = entry !== undefined && isInstalled(entry) && process.env.NODE_OPTIONS?.includes('@mini/aop');
  return { root, project, entry, toolFolder: isTool ? process.cwd() : undefined };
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

/** The path by which pointcuts know a file, or `undefined` if it is not the application's own. */
export function pathOf({ root, project }: ApplicationFiles, file: string): string | undefined {
  return ownPath(root, file) ?? (project === undefined ? undefined : ownPath(project, file));
}

/** Whether the hooks must report this module once it has been evaluated. */
export function isWatched(files: ApplicationFiles, file: string): boolean {
  const { entry, toolFolder } = files;
  if (file === entry || pathOf(files, file) !== undefined) return true;
  // Watch a tool's working directory too, so that a wrong `aop.root` gets a warning if the tool loads the application.
  return toolFolder !== undefined && ownPath(toolFolder, file) !== undefined;
}
