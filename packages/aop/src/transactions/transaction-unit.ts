import type { Isolation } from './transaction-options.js';

/** With `unknown`, the commit itself failed, and the database may or may not have carried it out. */
export type Outcome = 'committed' | 'rolled back' | 'unknown';

type CompletionCallback = (outcome: Outcome) => unknown;

/** A transaction, or its part since a savepoint, as other aspects see it. */
export interface OpenTransaction {
  /** The whole transaction. */
  readonly root: OpenTransaction;
  /** `performance.now()` just before the whole transaction began. */
  readonly startedAt: number;
  /** Calls back once, outside the transaction, when this part is rolled back or the whole has ended. */
  afterCompletion(callback: CompletionCallback): void;
}

/** What a unit needs of its manager. */
export interface UnitHost<T> {
  /** Runs a callback outside the transaction, and logs its failure. */
  runCallback(callback: () => unknown): Promise<void>;
  warn(message: string): void;
  /** Whether the database still takes statements in the transaction. */
  isUsable(transaction: T): Promise<boolean>;
  /** Whether a commit that failed with this error may have been carried out all the same. */
  mayHaveCommitted(error: unknown): boolean;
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

/** The state of a transaction, or of its part since a savepoint. */
export class TransactionUnit<T = unknown> implements OpenTransaction {
  readonly shared: SharedState<T>;
  readonly parent: TransactionUnit<T> | undefined;
  readonly root: TransactionUnit<T>;
  /** Set as the unit begins to end, so that no statement follows its last. */
  state: 'open' | 'committed' | 'rolled back' = 'open';
  /** Set by the call that began it, which therefore expects no commit. */
  rollbackRequested = false;
  /** A call that used it has timed out, and may have left a statement running. */
  hasTimedOut = false;
  /** How often the calls around this savepoint have used the transaction since it was set. */
  overlappingUses = 0;
  /** How many of those uses are known to be queries that only read. */
  overlappingReads = 0;
  rollbackCause: RollbackCause | undefined;
  /** The savepoint that is set within it. */
  child: TransactionUnit<T> | undefined;
  /** The calls that joined it or set a savepoint in it, and have not ended. */
  readonly participants = new Set<Participant>();
  /** Savepoints nest, so NESTED calls within one unit take turns. */
  lastNestedCall: Promise<unknown> | undefined;
  /** In a root: the last statement about a savepoint, which must be done before the connection is given back. */
  lastStatement: Promise<unknown> | undefined;
  #outcome: Outcome | undefined;
  /** In a root: those of all its units, in the order in which they came. */
  #callbacks: Registration<T>[] = [];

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

  /** By itself, or with a unit around it. */
  get isRolledBack(): boolean {
    return this.state === 'rolled back' || (this.parent?.isRolledBack ?? false);
  }

  get isOpen(): boolean {
    return this.state === 'open' && (this.parent?.isOpen ?? true);
  }

  /** The open unit that holds this one's writes: itself or, once its savepoint is released, one around it. */
  get effectiveUnit(): TransactionUnit<T> | undefined {
    if (this.isRolledBack) return undefined;
    return this.isOpen ? this : this.parent?.effectiveUnit;
  }

  markRollbackOnly(reason: string, options: ErrorOptions = {}): void {
    this.rollbackCause ??= { reason, options };
  }

  afterCompletion(callback: CompletionCallback): void {
    this.#register({ unit: this, callback, isAfterCommitWork: false });
  }

  afterCommit(work: () => unknown): void {
    this.#register({ unit: this, callback: (outcome) => outcome === 'committed' && work(), isAfterCommitWork: true });
  }

  /** Runs the callbacks that the end of this unit makes due. A released savepoint's wait for the whole. */
  async complete(outcome: Outcome): Promise<void> {
    if (this.parent && outcome === 'committed') return;
    this.#outcome = outcome;
    const { root } = this;
    const due = root.#callbacks.filter(({ unit }) => unit.#finalOutcome());
    root.#callbacks = root.#callbacks.filter(({ unit }) => !unit.#finalOutcome());
    // An eviction from a cache comes before work that may read the cache.
    due.sort((a, b) => Number(a.isAfterCommitWork) - Number(b.isAfterCommitWork));
    for (const each of due) await this.#call(each);
  }

  #register(registration: Registration<T>): void {
    if (this.#finalOutcome()) void this.#call(registration);
    else this.root.#callbacks.push(registration);
  }

  #call({ unit, callback }: Registration<T>): Promise<void> {
    return this.shared.host.runCallback(() => callback(unit.#finalOutcome() ?? 'unknown'));
  }

  #finalOutcome(): Outcome | undefined {
    if (this.#outcome || !this.parent) return this.#outcome;
    const outer = this.parent.#finalOutcome();
    // A savepoint that the commit left behind has no part in it.
    return outer === 'committed' && this.state !== 'committed' ? 'rolled back' : outer;
  }
}

interface Registration<T> {
  readonly unit: TransactionUnit<T>;
  readonly callback: CompletionCallback;
  readonly isAfterCommitWork: boolean;
}
