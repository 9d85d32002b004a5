import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { node, repository, run, writeFiles } from '../support/disk.js';
import { generatePrisma } from '../support/orms.js';
import { startPostgres } from '../support/postgres.js';
import { blocksOf, printsOf, PROJECT } from '../support/samples.js';

const blocks = blocksOf('docs/transactions.md').filter(({ needs }) => needs === 'postgres');
const samples = blocks
  .filter(({ language }) => language === 'ts')
  .map(({ text }) => ({ text, name: /(\w+)Transactions\(|new (Pg)Trans/.exec(text)!.slice(1).join('') }));

/** Compiles only if each `db` has exactly its ORM's type, and a subclass written against the first release still fits. */
const TYPES = `
import * as aop from '@mini/aop';
import { drizzle as sqlite } from 'drizzle-orm/libsql';
import { drizzle } from 'drizzle-orm/node-postgres';
import { pgTable, text } from 'drizzle-orm/pg-core';
import type { Knex } from 'knex';
import type { Kysely } from 'kysely';
import type { Pool, QueryArrayConfig, QueryConfig } from 'pg';
import type { DataSource, EntityManager } from 'typeorm';
import type { PrismaClient } from './prisma/client.js';

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare const given: { pool: Pool; kysely: Kysely<{ items: { name: string } }>; knex: Knex; source: DataSource; prisma: PrismaClient };
declare const configs: [QueryConfig, QueryArrayConfig];

const postgres = drizzle(given.pool, { schema: { items: pgTable('items', { name: text() }) } });
const libsql = sqlite('file:items.db');
const extended = given.prisma.$extends({ client: { hello: () => 'hello' } });
const dbs = [
  aop.drizzleTransactions(postgres).db,
  aop.drizzleTransactions(libsql).db,
  aop.kyselyTransactions(given.kysely).db,
  aop.knexTransactions(given.knex).db,
  aop.typeormTransactions(given.source).db,
  aop.prismaTransactions(given.prisma).db,
  aop.prismaTransactions(extended).db,
] as const;
type Expected = readonly [typeof postgres, typeof libsql, typeof given.kysely, Knex, EntityManager, PrismaClient, typeof extended];
export const isSame: Same<typeof dbs, Expected> = true;
export const manager: aop.TransactionManager = aop.knexTransactions(given.knex);
export const results = configs.map(async (config) => (await new aop.PgTransactionManager(given.pool).query(config)).rows);

export class Released extends aop.TransactionManager<number> {
  private readonly db = 1;
  protected begin(timeout = 5000) { return timeout + this.db; }
  protected commit(_id: number) {}
  protected rollback(_id: number) {}
  protected override async savepoint(): Promise<aop.Savepoint> { return { release() {}, rollback() {} }; }
  override run<R>(work: () => R | Promise<R>, options?: { propagation?: aop.Propagation; name?: string }) { return super.run(work, options); }
}
export class ReleasedPg extends aop.PgTransactionManager {
  override async query<Row>(text: string, values?: unknown[]): Promise<{ rows: Row[]; rowCount?: number | null }> { return super.query<Row>(text, values); }
}
`;

let server: Awaited<ReturnType<typeof startPostgres>>;
let pool: pg.Pool;
let root: string;
let compiled: Awaited<ReturnType<typeof run>>;

beforeAll(async () => {
  server = await startPostgres();
  pool = new pg.Pool({ connectionString: server.url });
  const files = [
    ...blocks.filter(({ path }) => path).map(({ path, text }) => [path, text]),
    ...samples.map(({ name, text }) => [`src/${name}.ts`, text]),
  ];
  root = writeFiles({ ...PROJECT, ...Object.fromEntries(files), 'src/types.ts': TYPES });
  await generatePrisma(root);
  compiled = await run(join(repository, 'node_modules/.bin/tsc'), [], root);
}, 180_000);

afterAll(async () => {
  await pool.end();
  server.stop();
});

it("has a sample for each manager, and they compile with each ORM's own types", () => {
  expect(samples.map(({ name }) => name)).toEqual(['drizzle', 'kysely', 'knex', 'typeorm', 'prisma', 'Pg']);
  expect(compiled).toMatchObject({ status: 0, stdout: '' });
});

it.each(samples)(
  "starts the manual's $name sample, which prints what it says",
  async ({ name, text }) => {
    await pool.query('drop table if exists items; create table items (name text primary key)');
    const outcome = await node([`dist/${name}.js`], root, { DATABASE_URL: server.url });
    expect(outcome).toEqual({ status: 0, stderr: '', stdout: `${printsOf(text).join('\n')}\n` });
  },
  60_000,
);

/** Has the server end the sample's idle connections, as a restart of it would. */
const LOSE_CONNECTIONS = `
const admin = new (await import('pg')).Client(process.env.DATABASE_URL);
await admin.connect();
await admin.query(\`select pg_terminate_backend(pid, 5000) from pg_stat_activity
  where application_name = 'sample' and pid <> pg_backend_pid()\`);
await admin.end();
`;

it.each(['drizzle', 'kysely', 'Pg'])(
  "logs a lost connection in the manual's %s sample, without the driver's state",
  async (name) => {
    await pool.query('drop table if exists items; create table items (name text primary key)');
    const sample = readFileSync(join(root, `dist/${name}.js`), 'utf8');
    const program = sample.replace('await context.close();', `${LOSE_CONNECTIONS}$&`);
    writeFileSync(join(root, `dist/${name}-lost.js`), program);
    const outcome = await node([`dist/${name}-lost.js`], root, { DATABASE_URL: server.url, PGAPPNAME: 'sample' });
    expect(outcome).toMatchObject({ status: 0, stderr: '' });
    expect(outcome.stdout).toContain('terminating connection');
    expect(outcome.stdout).not.toContain('secretKey');
  },
  60_000,
);
