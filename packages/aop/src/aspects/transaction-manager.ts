import { AsyncLocalStorage } from 'node:async_hooks';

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

/** A transaction is missing, forbidden, over, or was rolled back where the caller expects a commit. */
export class TransactionError extends Error {
  readonly code:
    | 'TRANSACTION_REQUIRED'
    | 'TRANSACTION_FORBIDDEN'
    | 'TRANSACTION_ENDED'
    | 'UNEXPECTED_ROLLBACK'
    | 'NESTED_UNSUPPORTED';

  constructor(code: TransactionError['code'], message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = 'TransactionError';
    this.code = code;
  }
}

/** A point within a transaction that it can go back to. */
export interface Savepoint {
  release(): unknown;
  rollback(): unknown;
}

/** A transaction, or the part of one since a savepoint. */
interface Unit<T> {
  readonly transaction: T;
  readonly parent: Unit<T> | undefined;
  state: 'open' | 'committed' | 'rolled back';
  /** Set by the call that began it, which therefore expects no commit. */
  isAbandoned: boolean;
  /** Set by a call that joined it. */
  doom: ErrorOptions | undefined;
  /** Savepoints nest, so NESTED calls within one unit take turns. */
  turn: Promise<unknown>;
}

interface Frame<T> {
  readonly unit: Unit<T>;
  readonly isOwner: boolean;
  /** Until its call ends. What the call left behind, such as a timer, still sees the frame afterwards. */
  isRunning: boolean;
}

interface RunOptions {
  readonly propagation?: Propagation | undefined;
  /** What errors call the work. */
  readonly name?: string;
  /** Takes the error of a rollback that fails while another error is on its way to the caller. */
  readonly onRollbackError?: (error: unknown) => void;
}

/**
 * The bean that `@Transactional` and `use=transaction` drive. A subclass says how to begin and end a transaction;
 * this class keeps the current one in the async context and applies the propagation rules.
 */
export abstract class TransactionManager<T = unknown> {
  readonly #frames = new AsyncLocalStorage<Frame<T> | undefined>();

  protected abstract begin(): T | Promise<T>;
  /** Must free the transaction's resources even if it fails: `rollback` is not called afterwards. */
  protected abstract commit(transaction: T): unknown;
  protected abstract rollback(transaction: T): unknown;
  /** Only `NESTED` needs it. */
  protected savepoint?(transaction: T): Promise<Savepoint>;

  /** The transaction under way. Work that belongs to one that has ended gets an error, lest it write by halves. */
  get current(): T | undefined {
    return this.#openUnit()?.transaction;
  }

  /** Makes the transaction roll back without an error. From a call that only joined it, the one that began it gets one. */
  setRollbackOnly(): void {
    const unit = this.#openUnit();
    if (!unit) throw new TransactionError('TRANSACTION_REQUIRED', 'setRollbackOnly was called outside a transaction.');
    if (this.#frames.getStore()!.isOwner) unit.isAbandoned = true;
    else unit.doom ??= {};
  }

  /** Runs `work` as a method with that propagation would run. Any error rolls back. */
  async run<R>(work: () => R | Promise<R>, options: RunOptions = {}): Promise<R> {
    const { propagation = 'REQUIRED', name = 'This work' } = options;
    if (!PROPAGATIONS.includes(propagation)) throw new TypeError(`The propagations are: ${PROPAGATIONS.join(', ')}.`);
    if (propagation === 'NOT_SUPPORTED') return this.#frames.run(undefined, async () => await work());
    const unit = propagation === 'REQUIRES_NEW' ? undefined : this.#openUnit();
    if (unit) {
      if (propagation === 'NEVER')
        throw new TransactionError('TRANSACTION_FORBIDDEN', `${name} must not run in a transaction (NEVER).`);
      return propagation === 'NESTED' ? this.#nest(unit, work, options) : this.#join(unit, work);
    }
    if (propagation === 'MANDATORY')
      throw new TransactionError('TRANSACTION_REQUIRED', `${name} must be called in a transaction (MANDATORY).`);
    if (propagation === 'SUPPORTS' || propagation === 'NEVER') return work();
    const transaction = await this.begin();
    const ends = {
      release: () => this.commit(transaction),
      rollback: () => this.rollback(transaction),
    };
    return this.#own(newUnit(transaction, undefined), ends, work, options);
  }

  #openUnit(): Unit<T> | undefined {
    const frame = this.#frames.getStore();
    let open: Unit<T> | undefined;
    for (let unit = frame?.unit; unit; unit = unit.parent) {
      if (unit.state === 'rolled back' || (unit.state === 'committed' && frame!.isRunning)) throw ended();
      open = unit.state === 'open' ? (open ?? unit) : undefined;
    }
    return open;
  }

  #within<R>(unit: Unit<T>, isOwner: boolean, work: () => R | Promise<R>): Promise<R> {
    const frame = { unit, isOwner, isRunning: true };
    return this.#frames.run(frame, async () => {
      try {
        // Awaiting inside the frame lets a lazy query, which starts when it is awaited, see the transaction.
        return await work();
      } finally {
        frame.isRunning = false;
      }
    });
  }

  async #join<R>(unit: Unit<T>, work: () => R | Promise<R>): Promise<R> {
    try {
      return await this.#within(unit, false, work);
    } catch (cause) {
      unit.doom ??= { cause };
      throw cause;
    }
  }

  #nest<R>(parent: Unit<T>, work: () => R | Promise<R>, options: RunOptions): Promise<R> {
    if (!this.savepoint)
      throw new TransactionError(
        'NESTED_UNSUPPORTED',
        `NESTED needs savepoints, which ${this.constructor.name} lacks.`,
      );
    const result = parent.turn.then(async () => {
      // The transaction may have ended while this call waited.
      if (this.#openUnit() !== parent) return this.run(work, options);
      return this.#own(newUnit(parent.transaction, parent), await this.savepoint!(parent.transaction), work, options);
    });
    parent.turn = Promise.allSettled([result]);
    return result;
  }

  async #own<R>(unit: Unit<T>, ends: Savepoint, work: () => R | Promise<R>, options: RunOptions): Promise<R> {
    const {
      name = 'This work',
      onRollbackError = (error) => process.emitWarning(`A rollback failed: ${String(error)}`),
    } = options;
    const end = async (state: 'committed' | 'rolled back'): Promise<void> => {
      unit.state = state;
      for (let outer = unit.parent; outer; outer = outer.parent) {
        // The savepoint went with what was around it, and the connection may be someone else's by now.
        if (outer.state === 'open') continue;
        if (state === 'committed') throw ended();
        return;
      }
      try {
        await (state === 'committed' ? ends.release() : ends.rollback());
      } catch (cause) {
        unit.state = 'rolled back';
        if (unit.parent && state === 'rolled back') unit.parent.doom ??= { cause };
        throw cause;
      }
    };

    let result: R;
    try {
      result = await this.#within(unit, true, work);
      if (unit.doom && !unit.isAbandoned) {
        const message = `${name} was rolled back, since a call that joined its transaction failed or marked it rollback-only.`;
        throw new TransactionError('UNEXPECTED_ROLLBACK', message, unit.doom);
      }
    } catch (error) {
      await end('rolled back').catch(onRollbackError);
      throw error;
    }
    await end(unit.isAbandoned ? 'rolled back' : 'committed');
    return result;
  }
}

function ended(): TransactionError {
  const message =
    'The transaction that this work belongs to has ended. Await the work there, or give it its own with REQUIRES_NEW.';
  return new TransactionError('TRANSACTION_ENDED', message);
}

function newUnit<T>(transaction: T, parent: Unit<T> | undefined): Unit<T> {
  return { transaction, parent, state: 'open', isAbandoned: false, doom: undefined, turn: Promise.resolve() };
}
