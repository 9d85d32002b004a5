import { codesOf } from '../kinds/error-filter.js';
import { TransactionError } from './transaction-error.js';

/** A SQLSTATE, or one of SQLite's codes. Neither Node's `EPIPE` nor Prisma's `P2028` is one. */
const DATABASE_CODE = /^(\d[\dA-Z]|P0)[\dA-Z]{3}$|^SQLITE_(BUSY|CONSTRAINT)/;

/** Node's codes for a broken socket, and the SQLSTATEs of a lost connection, a shutdown and a failure of the system. */
const CONNECTION_CODE = /^(ECONNRESET|ECONNABORTED|EPIPE|ETIMEDOUT|40003|(08|57|58)[\dA-Z]{3})$/;

export function isConnectionLoss(error: unknown): boolean {
  return codesOf(error).some((code) => CONNECTION_CODE.test(code));
}

/** Whether a SQL database has answered a commit with a rollback. A driver's own errors often have no code at all. */
export function isCommitRejected(error: unknown): boolean {
  if (error instanceof TransactionError) return true;
  return !isConnectionLoss(error) && codesOf(error).some((code) => DATABASE_CODE.test(code));
}
