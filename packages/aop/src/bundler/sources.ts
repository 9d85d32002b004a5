import { realpathSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { messageOf } from '../../../internal/problems.js';
import { markSource } from '../marking/mark-source.js';
import { SCRIPT_EXTENSION } from '../marking/module-table.js';
import { identityMap, type SourceMap } from '../marking/source-maps.js';
import { ownPath } from '../register/application-files.js';

export interface Marked {
  readonly code: string;
  readonly map: SourceMap;
}

export const NAME = '@mini/aop/bundler';

/** The application's own files in one build. */
export class Sources {
  readonly #root: string;
  readonly #seen = new Set<string>();

  constructor(project: string, root = 'src') {
    const folder = resolve(project, root);
    if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory())
      throw new Error(`${NAME}: ${folder} is not a folder. Set the option "root" to the folder of the source files.`);
    this.#root = realpathSync(folder);
  }

  pathOf(file: string): string | undefined {
    // Rollup starts the id of a virtual module with a zero byte.
    return SCRIPT_EXTENSION.test(file) && !file.startsWith('\0') ? ownPath(this.#root, resolve(file)) : undefined;
  }

  /** Gives `undefined` for a file that is not the application's own script, or that cannot be read. */
  mark(
    file: string,
    read: () => string,
    warn: (message: string) => void,
    mapOf?: (source: string) => SourceMap | undefined,
  ): Marked | undefined {
    const path = this.pathOf(file);
    if (path === undefined) return undefined;
    this.#seen.add(path);
    const source = read();
    try {
      return markSource(source, { path, isBundled: true, map: mapOf?.(source) ?? identityMap(source, file) }) as Marked;
    } catch (error) {
      warn(`${NAME} cannot read ${path}, so nothing in it can be advised: ${messageOf(error)}`);
      return undefined;
    }
  }

  /** The paths of the application's scripts among a bundle's files that `mark` has not been given. */
  unseen(files: readonly string[]): string[] {
    return files.flatMap((file) => this.pathOf(file) ?? []).filter((path) => !this.#seen.has(path));
  }

  requireOne(): void {
    if (this.#seen.size === 0) throw this.noFileError();
  }

  noFileError(): Error {
    return new Error(
      `${NAME} saw no file under ${this.#root}, so nothing in the bundle can be advised. Check the option "root". ` +
        "If another plugin loads those files, as tsup's does with emitDecoratorMetadata, compile with tsc first, " +
        'and bundle its output with that folder as the root.',
    );
  }
}
