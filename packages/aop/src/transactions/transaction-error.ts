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

export function transactionEnded(): TransactionError {
  return new TransactionError(
    'TRANSACTION_ENDED',
    'The transaction that this work belongs to has ended. Await the work there, or give it its own with REQUIRES_NEW. ' +
      'A timer or queue keeps the transaction of the call that started it: start it in manager.afterCommit(), ' +
      "or wrap its work in manager.run(work, { propagation: 'NOT_SUPPORTED' }).",
  );
}

export function endedByDatabase(options: ErrorOptions): TransactionError {
  const message =
    'The database has ended the transaction that this work belongs to, as it does at a deadlock or when the ' +
    'connection is lost, so nothing more of the work is sent. Retry the call that began the transaction.';
  return new TransactionError('TRANSACTION_ENDED', message, options);
}

export function callTimedOut(options: ErrorOptions): TransactionError {
  const message = 'This work belongs to a call that has timed out, so it can no longer use a transaction.';
  return new TransactionError('TRANSACTION_ENDED', message, options);
}

/** Turns a thrown `TransactionError` into a rejection, since a query's caller may handle errors only with `.catch`. */
export function rejectInsteadOfThrowing(query: () => unknown): unknown {
  try {
    return query();
  } catch (error) {
    if (error instanceof TransactionError) return Promise.reject(error);
    throw error;
  }
}
