import { codesOf } from '../kinds/error-filter.js';
import { TransactionError } from './transaction-error.js';

/** Matches a database's own code: a SQLSTATE or a SQLite code, but not Node's `EPIPE` or Prisma's `P2028`. */
const DATABASE_CODE = /^(\d[\dA-Z]|P0)[\dA-Z]{3}$|^SQLITE_(BUSY|CONSTRAINT)/;

/**
 * Node's codes for a broken socket; the SQLSTATEs of a lost or killed connection, a shutdown and a failure of the
 * system; and the numbers above 45000, which the `mariadb` driver gives to errors of its own.
 */
const CONNECTION_CODE = /^(ECONNRESET|ECONNABORTED|EPIPE|ETIMEDOUT|40003|70100|450(?!00)\d\d|(08|57|58)[\dA-Z]{3})$/;

export function isConnectionLoss(error: unknown): boolean {
  return codesOf(error).some((code) => CONNECTION_CODE.test(code));
}

/** Whether the database itself refused a commit. An error without a database's code leaves the outcome unknown. */
export function isCommitRejected(error: unknown): boolean {
  if (error instanceof TransactionError) return true;
  return !isConnectionLoss(error) && codesOf(error).some((code) => DATABASE_CODE.test(code));
}

/** Whether the database has chosen a transaction to fail for another's sake: a serialization failure or a deadlock. */
export function isConflict(error: unknown): boolean {
  return codesOf(error).some((code) => code === '40001' || code === '40P01');
}
