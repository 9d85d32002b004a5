import {
  drizzleTransactions,
  knexTransactions,
  kyselyTransactions,
  PgTransactionManager,
  prismaTransactions,
  typeormTransactions,
  type TransactionManager,
} from '@mini/aop';
import { PrismaPg } from '@prisma/adapter-pg';
import { sql as drizzleSql } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { pgTable, text } from 'drizzle-orm/pg-core';
import knex from 'knex';
import { Kysely, sql as kyselySql, PostgresDialect } from 'kysely';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import pg from 'pg';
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
  /** The library's own transaction. Its callback writes through the object that the library hands it. */
  own(work: (write: Write) => Promise<unknown>, isSerializable?: boolean): PromiseLike<unknown>;
  /** Takes handles now, as a constructor would. They write and count later. */
  keep(): { write: Write; count(): Promise<number> };
  close(): Promise<unknown>;
}

export const notes = pgTable('notes', { text: text().primaryKey() });
export const Note = new EntitySchema<{ text: string }>({
  name: 'Note',
  tableName: 'notes',
  columns: { text: { type: String, primary: true } },
});

const ignore = () => {};
const poolOn = (url) => new pg.Pool({ connectionString: url, max: CONNECTIONS }).on('error', ignore);

/** Generates the client of the project's prisma/schema.prisma, with no download. */
export async function generatePrisma(root: string) {
  const env = { PRISMA_SCHEMA_ENGINE_BINARY: '/bin/false', CHECKPOINT_DISABLE: '1' };
  expect(await run(join(repository, 'node_modules/.bin/prisma'), ['generate'], root, env)).toMatchObject({ status: 0 });
}

let prismaRoot: string | undefined;

export async function prismaClient(url: string) {
  if (!prismaRoot) {
    prismaRoot = writeFiles({
      'prisma/schema.prisma': `
        generator client {
          provider = "prisma-client-js"
          output = "../client"
        }
        datasource db {
          provider = "postgresql"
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
    await generatePrisma(prismaRoot);
  }
  const { PrismaClient } = createRequire(import.meta.url)(join(prismaRoot, 'client'));
  return new PrismaClient({ adapter: new PrismaPg({ connectionString: url, max: CONNECTIONS }) });
}

export const ORMS: Record<string, (url: string) => Orm | Promise<Orm>> = {
  pg(url) {
    const pool = poolOn(url);
    const manager = new PgTransactionManager(pool);
    const write = (text) => manager.query('insert into notes values ($1)', [text]);
    const row = async (sql) => (await manager.query<any>(sql)).rows[0];
    return {
      manager,
      write,
      row,
      own: (work, isSerializable) =>
        manager.run(() => work(write), {
          propagation: 'NESTED',
          isolation: isSerializable ? 'serializable' : undefined,
        }),
      keep: () => ({ write, count: async () => (await row('select count(*)::int from notes')).count }),
      close: () => pool.end(),
    };
  },

  Drizzle(url) {
    const pool = poolOn(url);
    const manager = drizzleTransactions(drizzle(pool, { schema: { notes } }));
    const { db } = manager;
    return {
      manager,
      write: (text) => db.insert(notes).values({ text }),
      row: async (sql) => (await db.execute(sql)).rows[0],
      own: (work, isSerializable) =>
        db.transaction(
          (tx) => work((text) => tx.insert(notes).values({ text })),
          isSerializable ? { isolationLevel: 'serializable' } : undefined,
        ),
      keep() {
        const insert = db
          .insert(notes)
          .values({ text: drizzleSql.placeholder('text') })
          .prepare('insert_note');
        const table = db.query.notes;
        return { write: (text) => insert.execute({ text }), count: async () => (await table.findMany()).length };
      },
      close: () => pool.end(),
    };
  },

  Kysely(url) {
    // Kysely does not listen for the loss of a connection that it holds.
    const pool = poolOn(url).on('connect', (client) => client.on('error', ignore));
    const manager = kyselyTransactions(
      new Kysely<{ notes: { text: string } }>({ dialect: new PostgresDialect({ pool }) }),
    );
    const { db } = manager;
    return {
      manager,
      write: (text) => db.insertInto('notes').values({ text }).execute(),
      row: async (sql) => (await kyselySql.raw(sql).execute(db)).rows[0],
      own: (work, isSerializable) =>
        (isSerializable ? db.transaction().setIsolationLevel('serializable') : db.transaction()).execute((tx) =>
          work((text) => tx.insertInto('notes').values({ text }).execute()),
        ),
      keep() {
        const insert = db.withSchema('public').insertInto('notes');
        const all = db.selectFrom('notes').selectAll();
        return { write: (text) => insert.values({ text }).execute(), count: async () => (await all.execute()).length };
      },
      close: () => db.destroy(),
    };
  },

  Knex(url) {
    const log = { warn: ignore };
    const manager = knexTransactions(knex({ client: 'pg', connection: url, pool: { min: 0, max: CONNECTIONS }, log }));
    const { db } = manager;
    return {
      manager,
      write: (text) => db('notes').insert({ text }),
      row: async (sql) => (await db.raw(sql)).rows[0],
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
  },

  async TypeORM(url) {
    const source = new DataSource({ type: 'postgres', url, poolSize: CONNECTIONS, entities: [Note] });
    const manager = typeormTransactions(source);
    const { db } = manager;
    await source.initialize();
    return {
      manager,
      write: (text) => db.insert(Note, { text }),
      row: async (sql) => (await db.query(sql))[0],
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
  },

  async Prisma(url) {
    const manager = prismaTransactions<any>(await prismaClient(url), { timeout: 30_000, maxWait: 30_000 });
    const { db } = manager;
    return {
      manager,
      write: (text) => db.note.create({ data: { text } }),
      row: async (sql) => (await db.$queryRawUnsafe(sql))[0],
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
  },
};
