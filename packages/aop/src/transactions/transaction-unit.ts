import { attemptsIn, type Attempt, type Holdable } from './attempt.js';
import type { Savepoint } from './savepoint.js';
import type { Isolation } from './transaction-options.js';
import { Turns } from './turns.js';

/** How a unit ended. `unknown` means that the commit failed, but the database may have carried it out. */
export type Outcome = 'committed' | 'rolled back' | 'unknown';

type CompletionCallback = (outcome: Outcome) => unknown;

/** A transaction, or its part since a savepoint, as other aspects see it. */
export interface OpenTransaction {
  /** The whole transaction. */
  readonly root: OpenTransaction;
  /** `performance.now()` just before the whole transaction began. */
  readonly startedAt: number;
  /** Calls back once, outside the transaction, when this unit is rolled back or the outermost transaction ends. */
  afterCompletion(callback: CompletionCallback): void;
}

/** What a unit needs of its manager. */
export interface UnitHost<T> {
  /** Runs a callback outside the transaction, and logs its failure. */
  runCallback(callback: () => unknown): Promise<void>;
  warn(this: void, message: string): void;
  /** Whether the database still takes statements in the transaction. */
  isUsable(transaction: T): Promise<boolean>;
  /** Whether a commit that failed with this error may have been carried out all the same. */
  mayHaveCommitted(error: unknown): boolean;
  /** Whether the manager sends the statements itself, and so can make one wait. */
  routesStatements(): boolean;
  /** Sets a savepoint, if the manager has them. */
  savepoint(transaction: T): Promise<Savepoint> | undefined;
}

/** What a transaction shares with its savepoints. */
interface SharedState<T> {
  readonly host: UnitHost<T>;
  readonly transaction: T;
  readonly isolation: Isolation | undefined;
  readonly startedAt: number;
}

/** A call that takes part in a unit. */
export interface Participant {
  readonly name: string;
  readonly hasUsedTransaction: boolean;
}

/** Why a unit can no longer commit. `reason` completes "… was rolled back, since". */
interface RollbackCause {
  readonly reason: string;
  readonly options: ErrorOptions;
}

/** The state of a transaction, or of a savepoint within one. */
export class TransactionUnit<T = unknown> implements OpenTransaction, Holdable {
  readonly shared: SharedState<T>;
  readonly parent: TransactionUnit<T> | undefined;
  readonly root: TransactionUnit<T>;
  /** Changes before the commit or rollback is sent, so that no statement can follow it. */
  state: 'open' | 'committed' | 'rolled back' = 'open';
  /** The owner has called `setRollbackOnly`, so the rollback is expected and is no error. */
  rollbackRequested = false;
  /** Root only: a call that used this transaction has timed out, and may have left a statement running. */
  hasTimedOut = false;
  /** How many statements outer calls have sent since this savepoint was set. */
  overlappingUses = 0;
  /** How many of `overlappingUses` are known to be reads. */
  overlappingReads = 0;
  rollbackCause: RollbackCause | undefined;
  /** The open savepoint inside this unit. */
  child: TransactionUnit<T> | undefined;
  /** The running calls that have joined this unit or set a savepoint in it. */
  readonly participants = new Set<Participant>();
  /** The latest NESTED call in this unit. Savepoints form a stack, so the next NESTED call waits for it. */
  lastNestedCall: Promise<unknown> | undefined;
  /** Root only: set once a rollback to a savepoint has failed, after which nothing more is sent. */
  abortCause: ErrorOptions | undefined;
  /** Root only: the retry's attempt that holds the transaction, and the calls that wait for it. */
  holder: Attempt | undefined;
  endedHolds = 0;
  readonly turns = new Turns();
  /** Root only: the latest savepoint, commit or rollback statement. The next such statement waits for it. */
  #lastStatement: Promise<unknown> | undefined;
  #outcome: Outcome | undefined;
  /** Root only: the completion callbacks of all units, in the order of registration. */
  #callbacks: Registration[] = [];

  constructor(shared: SharedState<T>, parent?: TransactionUnit<T>) {
    this.shared = shared;
    this.parent = parent;
    this.root = parent?.root ?? this;
  }

  get startedAt(): number {
    return this.shared.startedAt;
  }

  get isRollbackOnly(): boolean {
    return this.rollbackRequested || this.rollbackCause !== undefined || (this.parent?.isRollbackOnly ?? false);
  }

  /** Whether this unit or an outer one has been rolled back. */
  get isRolledBack(): boolean {
    return this.state === 'rolled back' || (this.parent?.isRolledBack ?? false);
  }

  get isOpen(): boolean {
    return this.state === 'open' && (this.parent?.isOpen ?? true);
  }

  /** The open unit that holds this unit's writes: this unit, or an outer one once its savepoint is released. */
  get effectiveUnit(): TransactionUnit<T> | undefined {
    if (this.isRolledBack) return undefined;
    return this.isOpen ? this : this.parent?.effectiveUnit;
  }

  markRollbackOnly(reason: string, options: ErrorOptions = {}): void {
    this.rollbackCause ??= { reason, options };
  }

  /** Ends the whole transaction for all its calls, since what it still holds is unknown. */
  abort(options: ErrorOptions): void {
    this.root.abortCause ??= options;
    this.markRollbackOnly('it could not go back to a savepoint', options);
    this.parent?.abort(options);
  }

  /** Sends a savepoint, commit or rollback statement, after the previous such statement has finished. */
  async enqueue<R>(send: () => R): Promise<Awaited<R>> {
    const { root } = this;
    const sent = root.#lastStatement ? root.#lastStatement.then(send) : send();
    root.#lastStatement = Promise.allSettled([sent]).then(() => {});
    return await sent;
  }

  afterCompletion(callback: CompletionCallback): void {
    this.#register(callback, false);
  }

  afterCommit(work: () => unknown): void {
    this.#register((outcome) => outcome === 'committed' && work(), true);
  }

  /** Records the unit's end. Callbacks of a released savepoint run when the outermost transaction ends. */
  async complete(outcome: Outcome): Promise<void> {
    if (this.parent && outcome === 'committed') return;
    this.#outcome = outcome;
    await this.runDueCallbacks();
  }

  async runDueCallbacks(): Promise<void> {
    const { root } = this;
    const due = root.#callbacks.filter(({ outcome }) => outcome());
    root.#callbacks = root.#callbacks.filter(({ outcome }) => !outcome());
    // Cache evictions run before `afterCommit` work, which may read the cache.
    due.sort((a, b) => Number(a.isAfterCommitWork) - Number(b.isAfterCommitWork));
    for (const each of due) await this.#call(each);
  }

  #register(callback: CompletionCallback, isAfterCommitWork: boolean): void {
    const attempts = attemptsIn(this);
    const outcome = (): Outcome | undefined =>
      attempts.some(({ isUndone }) => isUndone) ? 'rolled back' : this.#finalOutcome();
    const registration = { outcome, callback, isAfterCommitWork };
    if (outcome()) void this.#call(registration);
    else this.root.#callbacks.push(registration);
  }

  #call({ outcome, callback }: Registration): Promise<void> {
    return this.shared.host.runCallback(() => callback(outcome() ?? 'unknown'));
  }

  #finalOutcome(): Outcome | undefined {
    if (this.#outcome || !this.parent) return this.#outcome;
    const outer = this.parent.#finalOutcome();
    // A savepoint that was still open at the commit does not count as committed.
    return outer === 'committed' && this.state !== 'committed' ? 'rolled back' : outer;
  }
}

interface Registration {
  /** How the work that registered the callback has ended, once that is certain. */
  readonly outcome: () => Outcome | undefined;
  readonly callback: CompletionCallback;
  readonly isAfterCommitWork: boolean;
}
