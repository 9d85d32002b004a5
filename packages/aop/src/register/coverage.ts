import { messageOf, type Fault } from '../../../internal/problems.js';
import type { markSource } from '../marking/mark-source.js';
import { ON_MARKED } from '../marking/module-table.js';
import { covers } from '../pointcut/module-globs.js';

/** A module's source after marking. If there is a `fault`, the source is unchanged. */
export interface MarkedSource {
  readonly code: string;
  readonly fault?: Fault;
}

/** The files that some `module(…)` covers, which are marked as they load. Each thread that loads modules has one. */
export class Coverage {
  globs: readonly string[] = [];
  #markSource: typeof markSource | undefined;

  covers(path: string | undefined): path is string {
    return path !== undefined && covers(this.globs, path);
  }

  async add(globs: readonly string[]): Promise<void> {
    if (globs.length > 0) await this.loadParser();
    this.globs = [...new Set([...this.globs, ...globs])];
  }

  /** Call it before `mark` gets a covered file. */
  async loadParser(): Promise<void> {
    this.#markSource ??= (await import('../marking/mark-source.js')).markSource;
  }

  mark(source: string, path: string | undefined): MarkedSource {
    // A bundle has its marks already, and so has a module that an earlier hook has seen.
    if (!this.covers(path) || source.includes(ON_MARKED)) return { code: source };
    try {
      return this.#markSource!(source, { path });
    } catch (error) {
      const message = `Its functions are not advised, since it could not be parsed: ${messageOf(error)}.`;
      return {
        code: source,
        fault: { message, remedy: 'Compile it to plain JavaScript, or leave it out of the glob.' },
      };
    }
  }
}
