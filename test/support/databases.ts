import Libsql from 'libsql';
import mysql from 'mysql2/promise';
import { join } from 'node:path';
import pg from 'pg';
import { afterAll, beforeAll, vi } from 'vitest';
import { writeFiles } from './disk.js';
import { startMariaDb } from './mariadb.js';
import { startPostgres } from './postgres.js';

const ignore = () => {};
const NOTES = 'create table notes (text varchar(100) primary key)';

export const eventually = (check) => vi.waitFor(check, { timeout: 20_000, interval: 10 });

/** A database with the table `notes`, as a test sees it on connections of its own. */
export interface Database {
  readonly dialect: 'postgres' | 'mysql' | 'sqlite';
  url: string;
  query(sql: string): Promise<any[]>;
}

export interface Server extends Database {
  /** The code of a deadlock, as each of the ORMs reports it. */
  readonly deadlockCodes: string[];
  /** SQL whose row has the connection's `id`. */
  readonly connectionId: string;
  kill(id): Promise<unknown>;
  /**
   * Makes `write('rival 1')` the victim of a real deadlock, for a transaction that has written `held`. The rival rolls
   * back as soon as it has that row.
   */
  deadlock(held: string, write: (text: string) => PromiseLike<unknown>): Promise<unknown>;
  openTransactions(): Promise<any[]>;
}

const RIVAL_ROWS = `insert into notes values ${Array.from({ length: 20 }, (_, n) => `('rival ${n}')`).join()}`;

/** Starts PostgreSQL for the tests of a file. */
export function usePostgres() {
  let server: Awaited<ReturnType<typeof startPostgres>>;
  let pool: pg.Pool;
  const query = async (sql) => (await pool.query(sql)).rows;
  const database = {
    dialect: 'postgres' as const,
    url: '',
    query,
    deadlockCodes: ['40P01'],
    connectionId: 'select pg_backend_pid() as id',
    connect: () => pool.connect(),
    restart: (mode) => server.restart(mode),
    kill: (id) => query(`select pg_terminate_backend(${id}, 5000)`),
    openTransactions: () => query("select query from pg_stat_activity where state like 'idle in trans%'"),
    async deadlock(held, write) {
      const rival = await pool.connect();
      // The victim is the transaction that looks for the deadlock first.
      await rival.query(`begin; set local deadlock_timeout = '1min'; ${RIVAL_ROWS}`);
      void rival
        .query(`insert into notes values ('${held}')`)
        .catch(ignore)
        .then(() => rival.release(true));
      await eventually(async () => {
        if ((await query('select from pg_locks where not granted')).length === 0) throw new Error('Nobody waits.');
      });
      return write('rival 1');
    },
  };
  beforeAll(async () => {
    server = await startPostgres();
    database.url = server.url;
    pool = new pg.Pool({ connectionString: server.url }).on('error', ignore);
    await query(`${NOTES}; alter database postgres set deadlock_timeout = '20ms'`);
  });
  afterAll(async () => {
    await pool.end();
    server.stop();
  });
  return database;
}

/** Starts MariaDB for the tests of a file. */
export function useMariaDb(): Server {
  let server: Awaited<ReturnType<typeof startMariaDb>>;
  let pool: mysql.Pool;
  const query = async (sql) => (await pool.query(sql))[0] as any[];
  const database: Server = {
    dialect: 'mysql',
    url: '',
    query,
    deadlockCodes: ['ER_LOCK_DEADLOCK', 'P2034', '1213'],
    connectionId: 'select connection_id() as id',
    kill: (id) => query(`kill ${id}`).catch((error) => error.code === 'ER_NO_SUCH_THREAD' || Promise.reject(error)),
    async openTransactions() {
      const [{ Status: status }] = await query('show engine innodb status');
      return status.match(/^---TRANSACTION .*ACTIVE.*/gm) ?? [];
    },
    async deadlock(held, write) {
      const rival = await pool.getConnection();
      await rival.query('begin');
      // The victim is the transaction that has written less.
      await rival.query(RIVAL_ROWS);
      const rolledBack = rival.query(`insert into notes values ('${held}')`).then(() => rival.query('rollback'));
      try {
        return await write('rival 1');
      } finally {
        // A retry that came before the rival's end could deadlock with it again.
        await rolledBack;
        rival.release();
      }
    },
  };
  beforeAll(async () => {
    server = await startMariaDb();
    database.url = server.url;
    pool = mysql.createPool(server.url);
    await query(NOTES);
  });
  afterAll(async () => {
    await pool.end();
    await server.stop();
  });
  return database;
}

/** Makes a SQLite file for the tests of a suite. */
export function useSqlite(): Database {
  const path = join(writeFiles({}), 'notes.db');
  async function query(sql) {
    const file = new Libsql(path);
    try {
      return sql.startsWith('select') ? file.prepare(sql).all() : (file.exec(sql), []);
    } finally {
      file.close();
    }
  }
  beforeAll(() => query(NOTES));
  return { dialect: 'sqlite', url: `file:${path}`, query };
}
