import { inspect } from 'node:util';
import { assertKnownOptions } from '../../../internal/options.js';
import { isErrorFilter, type ErrorFilter } from '../kinds/error-filter.js';

export const PROPAGATIONS = [
  'REQUIRED',
  'REQUIRES_NEW',
  'NESTED',
  'SUPPORTS',
  'NOT_SUPPORTED',
  'MANDATORY',
  'NEVER',
] as const;

/** How a call relates to a transaction that is already under way, as in Spring. */
export type Propagation = (typeof PROPAGATIONS)[number];

/** From the weakest to the strictest. */
export const ISOLATIONS = ['read-committed', 'repeatable-read', 'serializable'] as const;

/** How much a transaction is shielded from those that run beside it, as in SQL. */
export type Isolation = (typeof ISOLATIONS)[number];

/** What a database must be told as a transaction begins. */
export interface TransactionMode {
  /** Default: the database's. A call cannot join a transaction that began with a weaker one. */
  readonly isolation?: Isolation | undefined;
  /** Makes the database refuse writes. It is ignored when the call joins an existing transaction. */
  readonly readOnly?: boolean | undefined;
  /** @internal The options that an ORM's own `transaction()` was given. */
  readonly native?: unknown;
}

/** The options of `TransactionManager.run`. */
export interface RunOptions extends TransactionMode {
  /** Default: `REQUIRED`. */
  readonly propagation?: Propagation | undefined;
  /** The errors that reach the caller without rolling the work back. */
  readonly noRollbackFor?: ErrorFilter | readonly ErrorFilter[] | undefined;
  /** The name of the work in error messages. */
  readonly name?: string;
  /** Called if the rollback fails after the work has failed. The caller still gets the work's error. */
  readonly onRollbackError?: (error: unknown) => void;
}

const RUN_OPTIONS = ['propagation', 'isolation', 'readOnly', 'noRollbackFor', 'name', 'onRollbackError'];

/** Validates the options at run time, for callers in plain JavaScript. */
export function checkOptions(options: RunOptions): void {
  // Only the ORM managers pass `native`, so it is allowed but never suggested.
  assertKnownOptions(options, 'native' in options ? [...RUN_OPTIONS, 'native'] : RUN_OPTIONS, 'run()');
  const { propagation, isolation, readOnly, noRollbackFor } = options;
  if (propagation !== undefined && !PROPAGATIONS.includes(propagation))
    throw new TypeError(`The propagations are: ${PROPAGATIONS.join(', ')}.`);
  if (isolation !== undefined && !ISOLATIONS.includes(isolation))
    throw new TypeError(`There is no isolation ${inspect(isolation)}. They are: ${ISOLATIONS.join(', ')}.`);
  if (readOnly !== undefined && typeof readOnly !== 'boolean')
    throw new TypeError(`"readOnly" must be true or false, and is ${inspect(readOnly)}.`);
  if (noRollbackFor !== undefined && ![noRollbackFor].flat().every(isErrorFilter))
    throw new TypeError('"noRollbackFor" must be a class, a name, a function or a list of those.');
}

/** Compares two isolation levels. A database's default is taken to be at least `read-committed`. */
export function isStricter(wanted: Isolation, given: Isolation = 'read-committed'): boolean {
  return ISOLATIONS.indexOf(wanted) > ISOLATIONS.indexOf(given);
}

/** Turns `repeatable-read` into `repeatable read`. */
export function isolationInSql(isolation: Isolation): string {
  return isolation.replace('-', ' ');
}

/** Reads an ORM's spelling, such as `REPEATABLE READ` or `RepeatableRead`. */
export function parseIsolation(level: string | undefined): Isolation | undefined {
  const letters = level?.toLowerCase().replace(' ', '');
  return ISOLATIONS.find((isolation) => isolation.replace('-', '') === letters);
}
