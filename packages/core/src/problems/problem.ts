import { printIfUncaught } from './uncaught-report.js';

/** One fault, or one warning, found at start-up. */
export interface Problem {
  /** Stable across releases, so that tools and tests can rely on it. */
  readonly code: string;
  /** A file, line and key, or a class and member. */
  readonly place: string;
  readonly message: string;
  readonly remedy: string;
  readonly cause?: unknown;
}

/**
 * The error of a start-up that failed, which lists every fault in `problems`.
 *
 * Whatever had been started has been closed again.
 */
export class StartupError extends Error {
  readonly problems: readonly Problem[];

  constructor(problems: readonly Problem[], warnings: readonly Problem[] = []) {
    const count = problems.length === 1 ? '1 problem' : `${problems.length} problems`;
    const paragraphs = [
      `The application cannot start: ${count}.`,
      ...problems.map((problem, index) => formatProblem(`${index + 1}) `, problem)),
      ...warnings.map((warning) => formatProblem('Warning: ', warning)),
    ];
    const cause = problems.find((problem) => problem.cause !== undefined)?.cause;
    super(paragraphs.join('\n\n'), cause === undefined ? undefined : { cause });
    this.problems = problems;
    // Node prints an uncaught error's enumerable properties, which would say everything twice.
    Object.defineProperty(this, 'problems', { enumerable: false });
    printIfUncaught(this);
  }

  override get name(): string {
    return 'StartupError';
  }
}

/**
 * An error with a `code` from the manual, such as `getBean` throws where no bean matches.
 *
 * One that is thrown during start-up becomes a problem of the `StartupError`.
 */
export class ProblemError extends Error {
  readonly code: string;
  readonly #problem: Problem;

  constructor(problem: Problem) {
    super(formatProblem('', problem), problem.cause === undefined ? undefined : { cause: problem.cause });
    this.code = problem.code;
    this.#problem = problem;
  }

  override get name(): string {
    return 'ProblemError';
  }

  get problem(): Problem {
    return this.#problem;
  }
}

export function formatProblem(prefix: string, { code, place, message, remedy }: Problem): string {
  const text = message.startsWith(`${place} `) ? message : `${place}\n${message}`;
  return `${prefix}${code}  ${text}\n${remedy}`.replaceAll('\n', '\n   ');
}

/** Collects faults, so that a step can go on and find the rest. */
export class Report {
  readonly #problems = new Map<string, Problem>();
  readonly #warnings = new Map<string, Problem>();
  #log: ((warning: Problem) => void) | undefined;

  get problems(): Problem[] {
    return [...this.#problems.values()];
  }

  get warnings(): Problem[] {
    return [...this.#warnings.values()];
  }

  /** Looking for a near miss reads every name, so past this point faults get plain remedies and reporting stays linear. */
  get isFlooded(): boolean {
    return this.#problems.size >= 100;
  }

  error(problem: Problem): void {
    this.#problems.set(identify(problem), problem);
  }

  warn(problem: Problem): void {
    if (!this.#warnings.has(identify(problem))) this.#log?.(problem);
    this.#warnings.set(identify(problem), problem);
  }

  /** Hands over the warnings so far, and each new one from now on. */
  sendWarningsTo(log: (warning: Problem) => void): void {
    this.warnings.forEach(log);
    this.#log = log;
  }
}

function identify({ code, place, message }: Problem): string {
  return `${code} ${place} ${message}`;
}
