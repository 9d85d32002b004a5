import { inspect } from 'node:util';
import { getOrCreate, lazy } from '../../../../internal/memoize.js';
import { assertKnownOptions } from '../../../../internal/options.js';
import { isAsyncFunction, isObject } from '../../../../internal/type-checks.js';
import { codesOf } from '../../kinds/error-filter.js';
import { TransactionError } from '../transaction-error.js';
import { parseIsolation } from '../transaction-options.js';
import { CallbackTransactionManager } from './callback-transaction-manager.js';
import { clientOf, invoke, overriding } from './client-parts.js';
import type { Database, Dialect } from './database.js';
import { forwardingProxy } from './forwarding-proxy.js';
import type { TransactionAccess } from './transaction-adapter.js';

/** Prisma's limits on a transaction, in milliseconds. The defaults are the client's `transactionOptions`. */
export interface PrismaTransactionOptions {
  /** How long a transaction may last before Prisma rolls it back. Prisma's own default is 5 seconds. */
  readonly timeout?: number | undefined;
  /** How long to wait for a connection. Prisma's own default is 2 seconds. */
  readonly maxWait?: number | undefined;
}

interface Options extends PrismaTransactionOptions {
  readonly isolationLevel?: string | undefined;
}

type Work = (transaction: Prisma) => unknown;

interface Prisma {
  readonly _activeProvider?: string;
  readonly _engineConfig?: { readonly adapter?: { readonly adapterName: string } };
  $transaction(work: Work | readonly unknown[], options?: Options): Promise<unknown>;
  $executeRawUnsafe(sql: string): PromiseLike<unknown>;
  $extends(extension: unknown): Prisma;
  $connect(): Promise<void>;
  $disconnect(): Promise<void>;
}

const LEVELS = { 'read-committed': 'ReadCommitted', 'repeatable-read': 'RepeatableRead', serializable: 'Serializable' };

const DIALECTS: Record<string, Dialect> = { postgresql: 'postgres', mysql: 'mysql', sqlite: 'sqlite' };
const ONE_CONNECTION_ADAPTERS = ['@prisma/adapter-better-sqlite3', '@prisma/adapter-libsql'];
const TESTED_ADAPTERS = ['@prisma/adapter-pg', '@prisma/adapter-mariadb', ...ONE_CONNECTION_ADAPTERS];

/** MySQL's number for a statement that cannot be prepared. */
const CANNOT_PREPARE = '1295';

/** The methods that start a query. */
const STARTING = new Set<unknown>(['then', 'catch', 'finally']);

/** A marker that proves that an extended client was built on the transaction. */
const IN_TRANSACTION = Symbol('inTransaction');

const routedQueries = new WeakSet<object>();

/**
 * Transactions through Prisma. `manager.db` is the client, with the type that it had.
 *
 * @example
 * const manager = prismaTransactions(new PrismaClient({ adapter }), { timeout: 30_000 });
 * await manager.run(() => manager.db.item.create({ data: { name: 'tea' } }));
 */
export function prismaTransactions<Db extends { $transaction(...args: never[]): unknown }>(
  client: Db,
  limits: PrismaTransactionOptions = {},
): CallbackTransactionManager<Db> {
  const prisma = clientOf<Prisma>(client, ['$transaction'], 'prismaTransactions takes a PrismaClient.');
  checkLimits(limits);
  const database = databaseOf(prisma);
  const manager = new CallbackTransactionManager(prisma, {
    transaction(work, { isolation, readOnly, native }) {
      const begun = async (transaction: Prisma): Promise<void> => {
        // Prisma has no read-only option, and MySQL and SQLite do not accept this statement after BEGIN.
        if (readOnly) await transaction.$executeRawUnsafe('SET TRANSACTION READ ONLY');
        await work(transaction);
      };
      const isolationLevel = isolation && LEVELS[isolation];
      return prisma.$transaction(begun, { ...limits, isolationLevel, ...(native as Options) });
    },
    execute,
    rollBackLeftOpen: () => prisma.$executeRawUnsafe('ROLLBACK'),
    supports: ({ readOnly }) => !readOnly || (database.dialect !== 'mysql' && database.dialect !== 'sqlite'),
    database,
    view: (access) => view(prisma, access),
  });
  return manager as unknown as CallbackTransactionManager<Db>;
}

function databaseOf({ _activeProvider: provider = '', _engineConfig: config }: Prisma): Database {
  const adapter = config?.adapter?.adapterName ?? `its own engine for ${provider}`;
  return {
    name: `Prisma with ${adapter}`,
    dialect: DIALECTS[provider],
    isTested: TESTED_ADAPTERS.includes(adapter),
    hasOneConnection: ONE_CONNECTION_ADAPTERS.includes(adapter),
  };
}

async function execute(transaction: Prisma, sql: string): Promise<unknown> {
  try {
    return await transaction.$executeRawUnsafe(sql);
  } catch (cause) {
    if (!codesOf(cause).includes(CANNOT_PREPARE)) throw cause;
    const message =
      'NESTED needs a savepoint, which MySQL cannot prepare. Write new PrismaMariaDb(config, { useTextProtocol: true }).';
    throw new TransactionError('NESTED_UNSUPPORTED', message, { cause });
  }
}

function checkLimits(limits: PrismaTransactionOptions): void {
  assertKnownOptions(limits, ['timeout', 'maxWait'], 'prismaTransactions');
  for (const [name, value] of Object.entries(limits)) {
    if (value !== undefined && !(Number.isFinite(value) && value > 0))
      throw new TypeError(
        `"${name}" of prismaTransactions must be a number of milliseconds, and is ${inspect(value)}.`,
      );
  }
}

function view(prisma: Prisma, access: TransactionAccess<Prisma>): Prisma {
  const members = {
    $connect: () => prisma.$connect(),
    $disconnect: () => prisma.$disconnect(),
    $extends(extension: unknown): unknown {
      // `Prisma.defineExtension` gives an extension in the form of a function.
      if (typeof extension === 'function') return extension(db);
      return view(prisma.$extends(extension), extendedAccess(access, prisma, extension));
    },
    async $transaction(work: Work | readonly unknown[], native?: Options) {
      const mode = { isolation: parseIsolation(native?.isolationLevel), native };
      if (typeof work === 'function') return access.nest((inner) => work(view(prisma, inner)), mode);
      if (access.peek()) return access.nest(() => oneByOne(work), mode);
      return access.send(() => prisma.$transaction(work, native));
    },
  };
  const db: Prisma = forwardingProxy(prisma, () => access.peek() ?? prisma, {
    members,
    isFixed: (key) => key === 'fields' || key.startsWith('_'),
    call: (make) => routedQuery(make, prisma, access),
    receiver: (owner, path) => (access.connection || access.peek() ? routedReceiver(db, owner, path) : owner),
  });
  return db;
}

/** An extension's or a subclass's method sends its queries through `this`, so those must go through `db` too. */
function routedReceiver(db: Prisma, owner: object, [name = '', ...rest]: readonly string[]): unknown {
  const isModel = (value: unknown): boolean => isObject(value) && 'findMany' in value;
  if (rest.length > 0) return rest.length === 1 && isModel(owner) ? Reflect.get(db, name) : owner;
  // Prisma's own methods start with `$`, and none of those that are forwarded is async.
  if (name.startsWith('$') && !isAsyncFunction(Reflect.get(owner, name))) return owner;
  return new Proxy(owner, {
    get(_, key) {
      const value: unknown = Reflect.get(owner, key);
      return String(key).startsWith('$') || isModel(value) ? Reflect.get(db, key) : value;
    },
  });
}

function extendedAccess(
  access: TransactionAccess<Prisma>,
  prisma: Prisma,
  extension: unknown,
): TransactionAccess<Prisma> {
  const extended = new WeakMap<Prisma, Prisma>();
  const extend = (transaction: Prisma | undefined): Prisma | undefined =>
    transaction && getOrCreate(extended, transaction, () => extendTransaction(transaction, prisma, extension));
  return {
    ...access,
    send: (statement) => access.send((transaction) => statement(extend(transaction))),
    current: () => extend(access.current()),
    peek: () => extend(access.peek()),
    nest: (work, mode) => access.nest((inner) => work(extendedAccess(inner, prisma, extension)), mode),
  };
}

/** A transaction has no `$extends`. The client's `$extends` builds on `_originalClient`, so substitute that. */
function extendTransaction(transaction: Prisma, prisma: Prisma, extension: unknown): Prisma {
  const original = overriding(transaction, { [IN_TRANSACTION]: true });
  const extended = prisma.$extends.call(overriding(transaction, { _originalClient: original }), extension);
  if (Reflect.get(extended, IN_TRANSACTION)) return extended;
  throw new TypeError('With this version of Prisma, extend the client first: prismaTransactions(client.$extends(…)).');
}

async function oneByOne(queries: readonly unknown[]): Promise<unknown[]> {
  if (!queries.every((query) => isObject(query) && routedQueries.has(query))) {
    const message =
      'Inside a transaction, db.$transaction([…]) takes only queries of manager.db that are not yet awaited.';
    throw new TransactionError('TRANSACTION_FORBIDDEN', message);
  }
  const results = [];
  for (const query of queries) results.push(await query);
  return results;
}

/** A Prisma query is bound to its client but starts when awaited. Rebuild it if the transaction has changed by then. */
function routedQuery(make: (client: Prisma) => unknown, prisma: Prisma, access: TransactionAccess<Prisma>): unknown {
  const maker = access.peek() ?? prisma;
  const query = make(maker);
  if (!isObject(query) || Reflect.get(query, Symbol.toStringTag) !== 'PrismaPromise') return query;
  if (routedQueries.has(query)) return query;
  const on = (client: Prisma): unknown => (client === maker ? query : make(client));
  let sent: unknown;
  const started = lazy(() => sent ?? access.send((transaction) => on(transaction ?? prisma)));
  const proxy = new Proxy(query, {
    get(_, key) {
      const value: unknown = Reflect.get(query, key);
      if (typeof value !== 'function' || key in Object.prototype) return value;
      if (STARTING.has(key)) return (...args: unknown[]) => invoke(started(), key, args);
      // A query joins the list of `$transaction([…])` through this method. The list as a whole has taken its turn.
      if (key === 'requestTransaction') {
        sent ??= on(access.current() ?? prisma);
        return (...args: unknown[]) => invoke(sent, key, args);
      }
      // The query of a relation, as in `findUnique(…).posts()`.
      return (...args: unknown[]) => routedQuery((client) => invoke(on(client), key, args), prisma, access);
    },
  });
  routedQueries.add(proxy);
  return proxy;
}
