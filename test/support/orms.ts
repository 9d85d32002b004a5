import { createClient } from '@libsql/client';
import {
  drizzleTransactions,
  knexTransactions,
  kyselyTransactions,
  PgTransactionManager,
  prismaTransactions,
  typeormTransactions,
  type TransactionManager,
} from '@mini/aop';
import { PrismaLibSql } from '@prisma/adapter-libsql';
import { PrismaMariaDb } from '@prisma/adapter-mariadb';
import { PrismaPg } from '@prisma/adapter-pg';
import { sql as drizzleSql } from 'drizzle-orm';
import { drizzle as drizzleOnLibsql } from 'drizzle-orm/libsql';
import { mysqlTable, varchar } from 'drizzle-orm/mysql-core';
import { drizzle as drizzleOnMysql } from 'drizzle-orm/mysql2';
import { drizzle } from 'drizzle-orm/node-postgres';
import { pgTable, text } from 'drizzle-orm/pg-core';
import { drizzle as drizzleOnPostgresJs } from 'drizzle-orm/postgres-js';
import { sqliteTable, text as sqliteText } from 'drizzle-orm/sqlite-core';
import knex from 'knex';
import { Kysely, sql as kyselySql, MysqlDialect, PostgresDialect, SqliteDialect } from 'kysely';
import Libsql from 'libsql';
import mysql from 'mysql2';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import pg from 'pg';
import postgres4 from 'postgres';
import postgres3 from 'postgres3';
import { DataSource, EntitySchema } from 'typeorm';
import { expect } from 'vitest';
import { repository, run, writeFiles } from './disk.js';

export const CONNECTIONS = 4;

type Write = (text: string) => PromiseLike<unknown>;

/** One library over the table `notes`, as the scenarios drive it. */
export interface Orm {
  manager: TransactionManager & { db?: any };
  write: Write;
  /** Sends SQL, and gives the first row. */
  row(sql: string): Promise<any>;
  /** Sends SQL that gives no rows. */
  execute(sql: string): PromiseLike<unknown>;
  /** The library's own transaction. Its callback writes through the object that the library hands it. */
  own(work: (write: Write) => Promise<unknown>, isSerializable?: boolean): PromiseLike<unknown>;
  /** Takes handles now, as a constructor would. They write and count later. */
  keep(): { write: Write; count(): Promise<number> };
  close(): Promise<unknown>;
}

export type Orms = Record<string, (url: string) => Orm | Promise<Orm>>;

export const notes = pgTable('notes', { text: text().primaryKey() });
export const Note = new EntitySchema<{ text: string }>({
  name: 'Note',
  tableName: 'notes',
  columns: { text: { type: String, primary: true } },
});

const require = createRequire(import.meta.url);
const ignore = () => {};
const poolOn = (url) => new pg.Pool({ connectionString: url, max: CONNECTIONS }).on('error', ignore);
const mysqlPoolOn = (uri) => mysql.createPool({ uri, connectionLimit: CONNECTIONS });
const pathOf = (url) => url.slice('file:'.length);

/** Generates the client of the project's prisma/schema.prisma, with no download. */
export async function generatePrisma(root: string) {
  const env = { PRISMA_SCHEMA_ENGINE_BINARY: '/bin/false', CHECKPOINT_DISABLE: '1' };
  expect(await run(join(repository, 'node_modules/.bin/prisma'), ['generate'], root, env)).toMatchObject({ status: 0 });
}

const prismaRoots: Record<string, string> = {};

export async function prismaClient(
  url: string,
  provider = 'postgresql',
  adapter: unknown = new PrismaPg({ connectionString: url, max: CONNECTIONS }),
) {
  if (!prismaRoots[provider]) {
    prismaRoots[provider] = writeFiles({
      'prisma/schema.prisma': `
        generator client {
          provider = "prisma-client-js"
          output = "../client"
        }
        datasource db {
          provider = "${provider}"
        }
        model Note {
          text String @id
          tags Tag[]
          @@map("notes")
        }
        model Tag {
          name String @id
          text String
          note Note @relation(fields: [text], references: [text])
          @@map("tags")
        }`,
    });
    await generatePrisma(prismaRoots[provider]);
  }
  const { PrismaClient } = require(join(prismaRoots[provider], 'client'));
  return new PrismaClient({ adapter });
}

function throughPg(url): Orm {
  const pool = poolOn(url);
  const manager = new PgTransactionManager(pool);
  const write = (text) => manager.query('insert into notes values ($1)', [text]);
  const row = async (sql) => (await manager.query<any>(sql)).rows[0];
  return {
    manager,
    write,
    row,
    execute: row,
    own: (work, isSerializable) =>
      manager.run(() => work(write), { propagation: 'NESTED', isolation: isSerializable ? 'serializable' : undefined }),
    keep: () => ({ write, count: async () => (await row('select count(*)::int from notes')).count }),
    close: () => pool.end(),
  };
}

function throughDrizzle(original, table, rowOf: (result) => unknown, close: () => unknown): Orm {
  const manager = drizzleTransactions<any>(original);
  const { db } = manager;
  return {
    manager,
    write: (text) => db.insert(table).values({ text }),
    row: async (sql) => rowOf(await (db.execute ?? db.all).call(db, sql)),
    execute: (sql) => (db.execute ?? db.run).call(db, sql),
    own: (work, isSerializable) =>
      db.transaction(
        (tx) => work((text) => tx.insert(table).values({ text })),
        isSerializable ? { isolationLevel: 'serializable' } : undefined,
      ),
    keep() {
      const insert = db
        .insert(table)
        .values({ text: drizzleSql.placeholder('text') })
        .prepare('insert_note');
      const kept = db.query.notes;
      return { write: (text) => insert.execute({ text }), count: async () => (await kept.findMany()).length };
    },
    close: async () => close(),
  };
}

function throughPostgresJs(postgres, url): Orm {
  const client = postgres(url, { max: CONNECTIONS, backoff: () => 0.02, onnotice: ignore });
  const original = drizzleOnPostgresJs(client, { schema: { notes } });
  return throughDrizzle(
    original,
    notes,
    (rows) => rows[0],
    () => client.end({ timeout: 0 }),
  );
}

export function throughDrizzleOnMysql(client): Orm {
  const table = mysqlTable('notes', { text: varchar({ length: 100 }).primaryKey() });
  const original = drizzleOnMysql(client, { schema: { notes: table }, mode: 'planetscale' });
  return throughDrizzle(
    original,
    table,
    ([rows]) => rows[0],
    () => client.promise().end(),
  );
}

function throughKysely(dialect, schema: string): Orm {
  const manager = kyselyTransactions(new Kysely<{ notes: { text: string } }>({ dialect }));
  const { db } = manager;
  const row = async (sql) => (await kyselySql.raw(sql).execute(db)).rows[0];
  return {
    manager,
    write: (text) => db.insertInto('notes').values({ text }).execute(),
    row,
    execute: row,
    own: (work, isSerializable) =>
      (isSerializable ? db.transaction().setIsolationLevel('serializable') : db.transaction()).execute((tx) =>
        work((text) => tx.insertInto('notes').values({ text }).execute()),
      ),
    keep() {
      const insert = db.withSchema(schema).$pickTables<'notes'>().insertInto('notes');
      const all = db.selectFrom('notes').selectAll();
      return { write: (text) => insert.values({ text }).execute(), count: async () => (await all.execute()).length };
    },
    close: () => db.destroy(),
  };
}

function throughKnex(config, rowOf: (result) => unknown): Orm {
  const manager = knexTransactions(knex({ log: { warn: ignore }, ...config }));
  const { db } = manager;
  return {
    manager,
    write: (text) => db('notes').insert({ text }),
    row: async (sql) => rowOf(await db.raw(sql)),
    execute: (sql) => db.raw(sql),
    own: (work, isSerializable) =>
      db.transaction(
        (tx) => work((text) => db('notes').transacting(tx).insert({ text })),
        isSerializable ? { isolationLevel: 'serializable' } : undefined,
      ),
    keep() {
      const table = db.withUserParams({}).from('notes');
      return { write: (text) => table.clone().insert({ text }), count: async () => (await table.clone()).length };
    },
    close: () => db.destroy(),
  };
}

async function throughTypeorm(options): Promise<Orm> {
  const source = new DataSource({ entities: [Note], ...options });
  const manager = typeormTransactions(source);
  const { db } = manager;
  await source.initialize();
  return {
    manager,
    write: (text) => db.insert(Note, { text }),
    row: async (sql) => (await db.query(sql))[0],
    execute: (sql) => db.query(sql),
    own(work, isSerializable) {
      const callback = (tx) => work((text) => tx.getRepository(Note).insert({ text }));
      return isSerializable ? db.transaction('SERIALIZABLE', callback) : db.transaction(callback);
    },
    keep() {
      const repository = db.getRepository(Note).extend({
        add(text) {
          return this.save({ text });
        },
      });
      const all = repository.createQueryBuilder();
      return { write: (text) => repository.add(text), count: () => all.getCount() };
    },
    close: () => source.destroy(),
  };
}

function throughPrisma(client): Orm {
  const manager = prismaTransactions<any>(client, { timeout: 30_000, maxWait: 30_000 });
  const { db } = manager;
  return {
    manager,
    write: (text) => db.note.create({ data: { text } }),
    row: async (sql) => (await db.$queryRawUnsafe(sql))[0],
    execute: (sql) => db.$executeRawUnsafe(sql),
    own: (work, isSerializable) =>
      db.$transaction(
        (tx) => work((text) => tx.note.create({ data: { text } })),
        isSerializable ? { isolationLevel: 'Serializable' } : undefined,
      ),
    keep() {
      const { note } = db;
      return { write: (text) => note.create({ data: { text } }), count: () => note.count() };
    },
    close: () => db.$disconnect(),
  };
}

const pool = { min: 0, max: CONNECTIONS };

/** The libraries on PostgreSQL, through node-postgres. */
export const ORMS: Orms = {
  pg: throughPg,
  Drizzle(url) {
    const pool = poolOn(url);
    return throughDrizzle(
      drizzle(pool, { schema: { notes } }),
      notes,
      ({ rows }) => rows[0],
      () => pool.end(),
    );
  },
  Kysely(url) {
    // Kysely does not listen for the loss of a connection that it holds.
    const pool = poolOn(url).on('connect', (client) => client.on('error', ignore));
    return throughKysely(new PostgresDialect({ pool }), 'public');
  },
  Knex: (url) => throughKnex({ client: 'pg', connection: url, pool }, ({ rows }) => rows[0]),
  TypeORM: (url) => throughTypeorm({ type: 'postgres', url, poolSize: CONNECTIONS }),
  Prisma: async (url) => throughPrisma(await prismaClient(url)),
};

export const ON_POSTGRES_JS: Orms = {
  'Drizzle on postgres.js 3': (url) => throughPostgresJs(postgres3, url),
  'Drizzle on postgres.js 4': (url) => throughPostgresJs(postgres4, url),
};

export const ON_MARIADB: Orms = {
  Drizzle: (url) => throughDrizzleOnMysql(mysqlPoolOn(url)),
  Kysely: (url) => throughKysely(new MysqlDialect({ pool: mysqlPoolOn(url) as any }), 'test'),
  Knex: (url) => throughKnex({ client: 'mysql2', connection: url, pool }, ([rows]) => rows[0]),
  TypeORM: (url) => throughTypeorm({ type: 'mariadb', url, poolSize: CONNECTIONS }),
  async Prisma(url) {
    const adapter = new PrismaMariaDb(`${url}?connectionLimit=${CONNECTIONS}`);
    return throughPrisma(await prismaClient(url, 'mysql', adapter));
  },
};

/** The ORMs that take better-sqlite3, on that or on a driver with the same API. */
function onSqliteDriver(name: string, Driver): Orms {
  class Client extends require('knex/lib/dialects/better-sqlite3') {
    _driver() {
      return Driver;
    }
  }
  const knexOn = (url) => ({ client: Client, connection: { filename: pathOf(url) }, useNullAsDefault: true });
  return {
    [`Kysely on ${name}`]: (url) => throughKysely(new SqliteDialect({ database: new Driver(pathOf(url)) }), 'main'),
    [`Knex on ${name}`]: (url) => throughKnex(knexOn(url), (rows) => rows[0]),
    [`TypeORM on ${name}`]: (url) => throughTypeorm({ type: 'better-sqlite3', database: pathOf(url), driver: Driver }),
  };
}

/** better-sqlite3 needs Node 22. On that and later, install it with `npm ci --prefix test/better-sqlite3`. */
function onBetterSqlite(): Orms {
  if (process.version.startsWith('v20.')) return {};
  const require = createRequire(join(repository, 'test/better-sqlite3/package.json'));
  const { PrismaBetterSqlite3 } = require('@prisma/adapter-better-sqlite3');
  return {
    ...onSqliteDriver('better-sqlite3', require('better-sqlite3')),
    'Prisma on better-sqlite3': async (url) =>
      throughPrisma(await prismaClient(url, 'sqlite', new PrismaBetterSqlite3({ url }))),
  };
}

export const onSqlite = (): Orms => ({
  'Drizzle on libsql'(url) {
    const table = sqliteTable('notes', { text: sqliteText().primaryKey() });
    const client = createClient({ url });
    const original = drizzleOnLibsql(client, { schema: { notes: table } });
    return throughDrizzle(
      original,
      table,
      (rows) => rows[0],
      () => client.close(),
    );
  },
  'Prisma on libsql': async (url) => throughPrisma(await prismaClient(url, 'sqlite', new PrismaLibSql({ url }))),
  'TypeORM on sql.js': (url) => throughTypeorm({ type: 'sqljs', database: readFileSync(pathOf(url)) }),
  ...onSqliteDriver('libsql', Libsql),
  ...onBetterSqlite(),
});
