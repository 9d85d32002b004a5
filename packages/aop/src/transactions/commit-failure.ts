import { codesOf } from '../kinds/error-filter.js';
import { TransactionError } from './transaction-error.js';

/** Matches a database's own code: a SQLSTATE or a SQLite code, but not Node's `EPIPE` or Prisma's `P2028`. */
const DATABASE_CODE = /^(\d[\dA-Z]|P0)[\dA-Z]{3}$|^SQLITE_(BUSY|CONSTRAINT)/;

/** Node's codes for a broken socket, and the SQLSTATEs of a lost connection, a shutdown and a failure of the system. */
const CONNECTION_CODE = /^(ECONNRESET|ECONNABORTED|EPIPE|ETIMEDOUT|40003|(08|57|58)[\dA-Z]{3})$/;

export function isConnectionLoss(error: unknown): boolean {
  return codesOf(error).some((code) => CONNECTION_CODE.test(code));
}

/** Whether the database itself refused a commit. An error without a database's code leaves the outcome unknown. */
export function isCommitRejected(error: unknown): boolean {
  if (error instanceof TransactionError) return true;
  return !isConnectionLoss(error) && codesOf(error).some((code) => DATABASE_CODE.test(code));
}
