import { createClient } from '@libsql/client';
import {
  drizzleTransactions,
  knexTransactions,
  kyselyTransactions,
  PgTransactionManager,
  prismaTransactions,
  Retryable,
  typeormTransactions,
} from '@mini/aop';
import { eq, TransactionRollbackError } from 'drizzle-orm';
import { drizzle as drizzleOnSqlite } from 'drizzle-orm/libsql';
import { drizzle } from 'drizzle-orm/node-postgres';
import { alias, withReplicas } from 'drizzle-orm/pg-core';
import { sqliteTable, text } from 'drizzle-orm/sqlite-core';
import { CamelCasePlugin, Kysely, PostgresDialect, sql } from 'kysely';
import { Migrator } from 'kysely/migration';
import { join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import { DataSource, EntitySchema } from 'typeorm';
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { start } from '../support/context.js';
import { writeFiles } from '../support/disk.js';
import { gate, outcomeOf } from '../support/memory-transactions.js';
import { Note, notes, ORMS, prismaClient } from '../support/orms.js';
import { startPostgres } from '../support/postgres.js';

const boom = new Error('boom');
const ignore = () => {};

let server: Awaited<ReturnType<typeof startPostgres>>;
let observer: pg.Pool;
const stored = async () => (await observer.query('select text from notes order by 1')).rows.map(({ text }) => text);

beforeAll(async () => {
  server = await startPostgres();
  observer = new pg.Pool({ connectionString: server.url });
  await observer.query(
    'create table notes (text text primary key); create table tags (name text primary key, text text)',
  );
});
beforeEach(() => observer.query('delete from notes; delete from tags'));
afterAll(async () => {
  await observer.end();
  server.stop();
});

async function open(name) {
  const orm = await ORMS[name]!(server.url);
  onTestFinished(async () => {
    await orm.close();
  });
  return { ...orm, db: orm.manager.db };
}

function newPool(options = {}) {
  const pool = new pg.Pool({ connectionString: server.url, ...options }).on('error', ignore);
  onTestFinished(() => pool.end());
  return pool;
}

/** Runs `work` in a transaction that then fails. */
async function undone(manager, work) {
  await expect(manager.run(async () => (await work(), Promise.reject(boom)))).rejects.toBe(boom);
}

const SENDERS = {
  Drizzle: (db, text) => db.execute(text),
  Kysely: (db, text) => sql.raw(text).execute(db),
  Knex: (db, text) => db.raw(text),
  TypeORM: (db, text) => db.query(text),
  Prisma: (db, text) => db.$executeRawUnsafe(text),
};

describe.each(Object.keys(SENDERS))('the db of %s', (name) => {
  it.each(['proxy', 'inline'])(
    'follows the transaction as a bean under a catch-all pointcut, with %s weaving',
    async (weaving) => {
      const { manager, db } = await open(name);
      const properties = {
        'aop.weaving': weaving,
        'aspect.all.pointcut': 'execution(* *(..))',
        'aspect.all.use': 'timing',
        'logging.level': 'silent',
      };
      const bean: any = (await start({ beans: [{ provide: 'db', factory: () => db }], properties })).getBean('db');
      const insert = "insert into notes values ('a')";
      const send = (db = bean) => SENDERS[name](db, insert);
      const nested = () => {
        if (name === 'Kysely') return bean.transaction().execute(send);
        return name === 'Prisma' ? bean.$transaction(send) : bean.transaction(send);
      };
      await undone(manager, send);
      await undone(manager, nested);
      expect(await stored()).toEqual([]);
      await manager.run(send);
      expect(await stored()).toEqual(['a']);
    },
    60_000,
  );
});

it.each(['Drizzle', 'Knex', 'Prisma'])(
  'sends a lazy query of %s where it is awaited, not where it was built',
  async (name) => {
    const { manager, write } = await open(name);
    const early = write('early');
    await undone(manager, () => early);
    const ended = gate();
    let late;
    await undone(manager, () => {
      const query = write('late');
      late = outcomeOf(ended.opened.then(() => query));
    });
    ended.open();
    expect([await late, await stored()]).toEqual(['TRANSACTION_ENDED', []]);
  },
);

it.each([drizzleTransactions, kyselyTransactions, knexTransactions, typeormTransactions, prismaTransactions])(
  '$name says what it takes when it is given a pool',
  (create: any) => {
    expect(() => create(observer)).toThrow(`${create.name} takes`);
  },
);

describe('PgTransactionManager', () => {
  it.each(['begin; select 1/0; commit', 'select pg_sleep(60)'])(
    'discards the connection after "%s" fails outside a transaction',
    async (statement) => {
      const db = new PgTransactionManager(newPool({ max: 1 }));
      await expect(db.query({ text: statement, query_timeout: 300 } as any)).rejects.toThrow(/division|timeout/);
      expect((await db.query('select 1 as one')).rows).toEqual([{ one: 1 }]);
    },
  );

  it("takes a query's object, a callback and a submittable", async () => {
    const db = new PgTransactionManager(newPool());
    const config = { name: 'double', text: 'select $1::int * 2', values: [2], rowMode: 'array' } as const;
    expect(await db.query(config)).toMatchObject({ rows: [[4]], command: 'SELECT' });
    expect((await db.run(() => db.query(config, [3]))).rows).toEqual([[6]]);
    expect(await promisify<any, any, any>(db.query as any).call(db, 'select $1::int as n', [1])).toMatchObject({
      rows: [{ n: 1 }],
    });
    const submitted = () => new Promise((resolve) => db.query(new pg.Query('select 1 as n')).on('row', resolve));
    expect(await db.run(submitted)).toEqual({ n: 1 });
    await expect(submitted()).rejects.toMatchObject({ code: 'TRANSACTION_REQUIRED' });
  });
});

describe('Drizzle', () => {
  it('maps an outer join as it does outside a transaction', async () => {
    const { manager, db, write } = await open('Drizzle');
    await write('a');
    const other = alias(notes, 'other');
    const query = () => db.select().from(notes).leftJoin(other, eq(other.text, 'none'));
    expect(await manager.run(query)).toEqual([{ notes: { text: 'a' }, other: null }]);
    expect(await manager.run(() => write('b').then(() => db.$count(notes)))).toBe(2);
  });

  it('rolls back at tx.rollback(), and works as the primary of withReplicas', async () => {
    const { manager, db, write } = await open('Drizzle');
    await expect(db.transaction((tx) => write('a').then(() => tx.rollback()))).rejects.toThrow(
      TransactionRollbackError,
    );
    await undone(manager, () =>
      withReplicas(db, [drizzle(observer)])
        .insert(notes)
        .values({ text: 'b' }),
    );
    expect(await stored()).toEqual([]);
  });

  it('takes db._.session into the transaction', async () => {
    const { manager, db } = await open('Drizzle');
    await undone(manager, () => db._.session.execute(db.insert(notes).values({ text: 'a' }).getSQL()));
    expect(await stored()).toEqual([]);
  });

  it('gives back a connection whose BEGIN fails', async () => {
    const pool = newPool({ max: 1 });
    const { db } = drizzleTransactions(drizzle(pool));
    await expect(db.transaction(async () => {}, { isolationLevel: 'none' as any })).rejects.toThrow('begin');
    expect(pool.totalCount).toBe(0);
  });

  it('refuses a database on which transactions would be lost', () => {
    expect(() => drizzleTransactions(drizzle(new pg.Client()))).toThrow('pg.Pool');
    expect(() => drizzleTransactions(withReplicas(drizzle(observer), [drizzle(observer)]))).toThrow('primary');
  });
});

describe('Drizzle on SQLite', () => {
  const table = sqliteTable('notes', { text: text().primaryKey() });

  async function database() {
    const client = createClient({ url: `file:${join(writeFiles({}), 'notes.db')}` });
    onTestFinished(() => client.close());
    await client.execute('create table notes (text text primary key)');
    const manager = drizzleTransactions(drizzleOnSqlite(client, { schema: { table } }));
    const { db } = manager;
    const rows = async () => (await client.execute('select text from notes order by 1')).rows.map(({ text }) => text);
    return { manager, db, rows, write: (text) => db.insert(table).values({ text }) };
  }

  it('commits, rolls back and nests, with kept handles too', async () => {
    const { manager, db, rows, write } = await database();
    const kept = db.query.table;
    await undone(manager, async () => {
      await write('undone');
      expect([await kept.findMany(), await rows()]).toEqual([[{ text: 'undone' }], []]);
    });
    await manager.run(async () => {
      await manager.run(() => write('joined'));
      await db.transaction((tx) => tx.insert(table).values({ text: 'nested' }));
      await expect(db.transaction(() => write('lost').then(() => Promise.reject(boom)))).rejects.toBe(boom);
      // Unlike PostgreSQL, SQLite goes on after a failed statement.
      await expect(write('joined')).rejects.toThrow('Failed query');
    });
    expect(await rows()).toEqual(['joined', 'nested']);
  });

  it('refuses what SQLite cannot do', async () => {
    const { manager, db, rows, write } = await database();
    await expect(manager.run(ignore, { readOnly: true })).rejects.toThrow('readOnly');
    await expect(manager.run(ignore, { isolation: 'read-committed' })).rejects.toThrow('read-committed');
    expect(await outcomeOf(manager.run(() => db.batch([write('inside')])))).toBe('TRANSACTION_FORBIDDEN');
    await expect(manager.run(() => manager.run(ignore, { propagation: 'REQUIRES_NEW' }))).rejects.toThrow(
      'SQLITE_BUSY',
    );
    await manager.run(() => write('a'), { isolation: 'serializable' });
    await db.batch([write('b')]);
    expect(await rows()).toEqual(['a', 'b']);
  });
});

describe('Kysely', () => {
  it("keeps a subclass's methods and the plugins", async () => {
    class Database extends Kysely<any> {
      constructor(pool) {
        super({ dialect: new PostgresDialect({ pool }), plugins: [new CamelCasePlugin()] });
      }
      add(text) {
        return this.insertInto('notes')
          .values({ text })
          .returning(sql`text`.as('new_text'))
          .execute();
      }
    }
    const manager = kyselyTransactions(new Database(newPool()));
    await undone(manager, async () => expect(await manager.db.add('a')).toEqual([{ newText: 'a' }]));
    expect(await stored()).toEqual([]);
  });

  it('stays in the transaction for connection(), and refuses to begin a second by hand', async () => {
    const { manager, db } = await open('Kysely');
    await undone(manager, () =>
      db.connection().execute((one) => one.insertInto('notes').values({ text: 'a' }).execute()),
    );
    expect(await outcomeOf(manager.run(() => db.startTransaction().execute()))).toBe('TRANSACTION_FORBIDDEN');
    expect(await stored()).toEqual([]);
  });

  it('decides where connection() and startTransaction() run when they are executed', async () => {
    const { manager, db } = await open('Kysely');
    const [connection, byHand] = [db.connection(), db.startTransaction().setIsolationLevel('serializable')];
    const insert = (text) => (one) => one.insertInto('notes').values({ text }).execute();
    await undone(manager, () => connection.execute(insert('undone')));
    expect(await outcomeOf(manager.run(() => byHand.execute()))).toBe('TRANSACTION_FORBIDDEN');
    await connection.execute(insert('a'));
    const transaction = await byHand.execute();
    await insert('b')(transaction);
    await transaction.commit().execute();
    expect(await stored()).toEqual(['a', 'b']);
  });

  it.each(['$pickTables', '$omitTables', '$extendTables'])('begins transactions on what %s gives', async (name) => {
    const { manager, db, write } = await open('Kysely');
    const narrowed = db[name]();
    await expect(narrowed.transaction().execute(() => write('a').then(() => Promise.reject(boom)))).rejects.toBe(boom);
    expect([await manager.run(() => narrowed.isTransaction), await stored()]).toEqual([true, []]);
  });

  it('runs migrations', async () => {
    const { db } = await open('Kysely');
    const first = { up: (db) => db.insertInto('notes').values({ text: 'migrated' }).execute() };
    const { error } = await new Migrator({
      db,
      provider: { getMigrations: async () => ({ first }) },
    }).migrateToLatest();
    expect([error, await stored()]).toEqual([undefined, ['migrated']]);
  });
});

describe('Knex', () => {
  it("does not commit once a handle's rollback has undone another call's statement", async () => {
    const { manager, db, write } = await open('Knex');
    const call = manager.run(() => db.transaction().then((byHand) => write('a').then(() => byHand.rollback())));
    expect(await outcomeOf(call)).toBe('UNEXPECTED_ROLLBACK');
  });

  it('ends only the savepoint at trx.commit() and trx.rollback()', async () => {
    const { manager, db } = await open('Knex');
    const insert = (trx, text) => trx('notes').insert({ text });
    await undone(manager, () => db.transaction((trx) => void insert(trx, 'undone').then(trx.commit, trx.rollback)));
    await manager.run(async () => {
      await db.transaction((trx) => insert(trx, 'a').then(() => trx.commit()));
      await db.transaction((trx) => insert(trx, 'b').then(() => trx.rollback()));
      const byHand = await db.transaction();
      await insert(byHand, 'c').then(() => byHand.rollback());
      await insert(db, 'd');
    });
    expect(await stored()).toEqual(['a', 'd']);
  });

  it('takes batchInsert and the schema builder into the transaction', async () => {
    const { manager, db } = await open('Knex');
    await undone(manager, async () => {
      await db.batchInsert('notes', [{ text: 'a' }, { text: 'b' }], 1);
      await db.schema.createTable('drafts', (table) => table.text('text'));
    });
    expect([await stored(), await db.schema.hasTable('drafts')]).toEqual([[], false]);
  });
});

describe('TypeORM', () => {
  /** The usual way to end a transaction by hand. */
  async function byHand(db, text, commits: boolean) {
    const runner = db.dataSource.createQueryRunner();
    await runner.startTransaction();
    try {
      await runner.manager.getRepository(Note).save({ text });
      if (commits) await runner.commitTransaction();
    } finally {
      if (runner.isTransactionActive) await runner.rollbackTransaction();
      await runner.release();
    }
  }

  it("makes a runner's own transaction a savepoint, and never lets it end its caller's", async () => {
    const { manager, db, write } = await open('TypeORM');
    await manager.run(async () => {
      await write('a');
      await byHand(db, 'b', true);
      await byHand(db, 'undone', false);
      expect(await outcomeOf(db.dataSource.createQueryRunner().commitTransaction())).toBe('TRANSACTION_FORBIDDEN');
    });
    expect(await stored()).toEqual(['a', 'b']);
  });

  it('does not commit once the savepoints of two runners have overlapped and one was rolled back', async () => {
    const { manager, db } = await open('TypeORM');
    await expect(manager.run(() => Promise.all([byHand(db, 'a', true), byHand(db, 'b', false)]))).rejects.toThrow();
    expect(await stored()).toEqual([]);
  });

  it('loads a lazy relation in the transaction', async () => {
    const text = { type: String, primary: true };
    const Tag = new EntitySchema<any>({
      name: 'Tag',
      tableName: 'tags',
      columns: { name: text },
      relations: { note: { type: 'many-to-one', target: 'Note', lazy: true, joinColumn: { name: 'text' } } },
    });
    const source = await new DataSource({ type: 'postgres', url: server.url, entities: [Note, Tag] }).initialize();
    onTestFinished(() => source.destroy());
    const manager = typeormTransactions(source);
    await undone(manager, async () => {
      await manager.db.query("insert into notes values ('a'); insert into tags values ('tag', 'a')");
      expect(await (await manager.db.findOneByOrFail(Tag, { name: 'tag' })).note).toEqual({ text: 'a' });
    });
  });

  it("undoes what a subscriber wrote before the first statement of a retry's attempt", async () => {
    const { manager, db, write } = await open('TypeORM');
    let attempts = 0;
    const beforeInsert = ({ manager }) => manager.query(`insert into notes values ('audit ${attempts}')`);
    db.dataSource.subscribers.push({ beforeInsert });
    class Notes {
      @Retryable({ delay: 0 })
      async add() {
        await write(`note ${++attempts}`);
        if (attempts === 1) throw boom;
      }
    }
    const bean = (await start({ beans: [Notes] })).getBean(Notes);
    await manager.run(() => bean.add());
    expect(await stored()).toEqual(['audit 2', 'note 2']);
  });

  it('ends the whole transaction where a savepoint that was begun by hand is left open', async () => {
    const { manager, db, write } = await open('TypeORM');
    await manager.run(() =>
      db.dataSource
        .createQueryRunner()
        .startTransaction()
        .then(() => write('a')),
    );
    expect(await stored()).toEqual(['a']);
  });

  it('locks, preloads and removes in the transaction', async () => {
    const { manager, db, write } = await open('TypeORM');
    await write('old');
    await undone(manager, async () => {
      await db.save(Note, { text: 'new' });
      expect(await db.preload(Note, { text: 'new' })).toEqual({ text: 'new' });
      await db.remove(Note, await db.findOne(Note, { where: { text: 'old' }, lock: { mode: 'pessimistic_write' } }));
    });
    expect(await stored()).toEqual(['old']);
  });
});

describe('Prisma', () => {
  it('runs a list of queries as one, inside a transaction and outside', async () => {
    const { manager, db, write } = await open('Prisma');
    await undone(manager, () => db.$transaction([write('undone')]));
    await manager.run(() => db.$transaction([write('a'), write('a')]).catch(() => write('b')));
    await db.$transaction([write('c'), write('c')]).catch(ignore);
    expect(await db.$transaction([write('d'), db.note.count()])).toEqual([{ text: 'd' }, 2]);
  });

  it('follows relations, field references and tagged SQL', async () => {
    const { manager, db } = await open('Prisma');
    await undone(manager, async () => {
      await db.note.create({ data: { text: 'a', tags: { create: { name: 'a' } } } });
      expect(await db.note.findUnique({ where: { text: 'a' } }).tags()).toEqual([{ name: 'a', text: 'a' }]);
      expect(await db.tag.count({ where: { name: { equals: db.tag.fields.text } } })).toBe(1);
      expect(await db.$queryRaw`select text from notes where text = ${'a'}`).toEqual([{ text: 'a' }]);
    });
  });

  it('never commits half of a nested write that overlaps a savepoint', async () => {
    const { manager, db, write } = await open('Prisma');
    const outer = () => db.note.create({ data: { text: 'a', tags: { create: { name: 'a' } } } }).then(ignore);
    const inner = () =>
      db
        .$transaction(() =>
          write('b')
            .then(() => write('c'))
            .then(() => Promise.reject(boom)),
        )
        .catch(ignore);
    const outcome = await outcomeOf(manager.run(() => Promise.all([outer(), inner()])));
    expect([outcome, await stored(), await db.tag.count()]).toEqual(['committed', ['a'], 1]);
  });

  it('keeps the batched reads of two transactions apart', async () => {
    const { manager, db, write } = await open('Prisma');
    const both = gate();
    let written = 0;
    const read = (mine) =>
      manager.run(async () => {
        await write(mine);
        if (++written === 2) both.open();
        await both.opened;
        const found = await Promise.all(['a', 'b'].map((text) => db.note.findUnique({ where: { text } })));
        manager.setRollbackOnly();
        return found.map((note) => note?.text);
      });
    expect(await Promise.all([read('a'), read('b')])).toEqual([
      ['a', undefined],
      [undefined, 'b'],
    ]);
  });

  it('takes an extended client', async () => {
    const client = await prismaClient(server.url);
    onTestFinished(() => client.$disconnect());
    const add = function (this: any, text) {
      return this.create({ data: { text } });
    };
    const manager = prismaTransactions<any>(client.$extends({ model: { note: { add } } }));
    await undone(manager, () => manager.db.note.add('a'));
    expect(await stored()).toEqual([]);
  });

  it('follows the transaction through extensions of its own db, however they are stacked', async () => {
    const { manager, db } = await open('Prisma');
    const add = function (this: any, text) {
      return this.create({ data: { text } });
    };
    const addTo = function (this: any, text) {
      return this.$parent.note.create({ data: { text } });
    };
    const create = vi.fn(({ args, query }) => query(args));
    const loud = { needs: { text: true }, compute: ({ text }) => text.toUpperCase() };
    const extended = db
      .$extends({ model: { note: { add } }, query: { note: { create } } })
      .$extends((client) => client.$extends({ result: { note: { loud } }, client: { addTo } }));
    const { note } = extended;
    await undone(manager, async () => {
      expect(await note.add('a')).toMatchObject({ loud: 'A' });
      await extended.addTo('b');
      await extended.$transaction((tx) => tx.note.add('c'));
      await extended.$executeRaw`insert into notes values ('d')`;
      expect([await db.note.count(), await stored()]).toEqual([4, []]);
    });
    expect(create).toHaveBeenCalledTimes(3);
    await extended.$transaction((tx) => tx.note.add('undone').then(() => Promise.reject(boom))).catch(ignore);
    await manager.run(() => note.add('inside'));
    await note.add('outside');
    expect(await manager.run(() => db.note.findFirst({ where: { text: 'inside' } }))).toEqual({ text: 'inside' });
    expect(await stored()).toEqual(['inside', 'outside']);
  });

  it('commits nothing of a transaction that outlasts the timeout', async () => {
    const client = await prismaClient(server.url);
    onTestFinished(() => client.$disconnect());
    const manager = prismaTransactions<any>(client, { timeout: 200 });
    const slow = manager.run(() =>
      manager.db.$executeRaw`insert into notes select 'a' from pg_sleep(0.4)`.catch(ignore),
    );
    expect([await outcomeOf(slow), await stored()]).toEqual(['UNEXPECTED_ROLLBACK', []]);
    expect(() => prismaTransactions(client, { timeout: '5s' as any })).toThrow('milliseconds');
  });
});
