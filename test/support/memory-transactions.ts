import { TransactionManager } from '@mini/aop';

/** A database in memory, which keeps a transaction's rows apart until it commits. */
export class MemoryTransactions extends TransactionManager<string[]> {
  readonly rows: string[] = [];

  insert(row: string) {
    (this.current ?? this.rows).push(row);
  }

  protected begin() {
    return [];
  }

  protected commit(rows: string[]) {
    this.rows.push(...rows);
  }

  protected rollback() {}

  protected override async savepoint(rows: string[]) {
    const { length } = rows;
    return { release() {}, rollback: () => (rows.length = length) };
  }
}

/** A promise that the test resolves. */
export function gate() {
  let open!: (value?: unknown) => void;
  return { opened: new Promise<any>((resolve) => (open = resolve)), open };
}

/** `committed`, or the code or message of the failure. */
export function outcomeOf(promise: PromiseLike<unknown>) {
  return promise.then(
    () => 'committed',
    (error) => error.code ?? error.message,
  );
}
