import mysql from 'mysql2';
import { describe, expect, it } from 'vitest';
import { useMariaDb } from '../support/databases.js';
import { outcomeOf } from '../support/memory-transactions.js';
import { ON_MARIADB, throughDrizzleOnMysql } from '../support/orms.js';
import { testServerScenarios } from '../support/server-scenarios.js';
import { testScenarios, useOrm } from '../support/transaction-scenarios.js';

const ignore = () => {};
const server = useMariaDb();

describe.each(Object.entries(ON_MARIADB))('transactions through %s on MariaDB', (name, open) => {
  const steps = useOrm(server, name, open);
  const { orm, records, write, writeAndFail, run, stored, application } = steps;

  testScenarios(steps);
  testServerScenarios(server, steps);

  it('goes on after a failed statement that has not ended the transaction', async () => {
    await run(() => write('a').then(() => write('a').catch(() => write('b'))));
    expect(await stored()).toEqual(['a', 'b']);
  });

  it('begins with the isolation that is asked for, and does not leave it on the connection', async () => {
    const seesLaterRow = (text) => async () => {
      const { count } = orm.keep();
      const before = await count();
      await server.query(`insert into notes values ('${text}')`);
      return (await count()) > before;
    };
    expect(await orm.manager.run(seesLaterRow('a'), { isolation: 'read-committed' })).toBe(true);
    expect(await run(seesLaterRow('b'))).toBe(false);
  });

  it('writes nothing with readOnly, or refuses the option', async () => {
    const refused: any = await orm.manager.run(() => write('a'), { readOnly: true }).catch((error) => error);
    const reason = name === 'TypeORM' || name === 'Prisma' ? 'with readOnly. Remove' : 'READ ONLY transaction';
    expect(`${refused.message} ${refused.cause}`).toContain(reason);
    await run(() => write('b'));
    expect(await stored()).toEqual(['b']);
  });

  it('says so when a TRUNCATE has committed what a rollback was to undo', async () => {
    await application([]);
    await run(writeAndFail('undone')).catch(ignore);
    expect(records).toEqual([]);
    await run(() => orm.execute('truncate notes').then(writeAndFail('a'))).catch(ignore);
    expect(records).toMatchObject([{ err: { message: expect.stringContaining('TRUNCATE') } }]);
  });

  it.runIf(name === 'Kysely')('sends nothing after a deadlock in a stream', async () => {
    const read = (text) =>
      orm.manager.db.selectFrom('notes').selectAll().where('text', '=', text).forUpdate().stream().next();
    const transfer = run(() => write('debit').then(() => server.deadlock('debit', read).catch(() => write('credit'))));
    expect([await outcomeOf(transfer), await stored()]).toEqual(['TRANSACTION_ENDED', []]);
  });

  it.runIf(name === 'Prisma')("sends nothing after a deadlock that an extension's method catches", async () => {
    async function transfer(this: any) {
      const add = (text) => this.note.create({ data: { text } });
      await add('debit');
      await server.deadlock('debit', add).catch(() => add('credit'));
    }
    const db = orm.manager.db.$extends({ client: { transfer } });
    expect([await outcomeOf(run(() => db.transfer())), await stored()]).toEqual(['TRANSACTION_ENDED', []]);
  });

  it.runIf(name === 'Knex').each([
    ['a handle that is ended by hand', () => orm.manager.db.transaction()],
    ['manager.current', async () => orm.manager.current],
  ])('sends nothing after a deadlock on %s', async (_, take) => {
    const transfer = run(async () => {
      await write('debit');
      const handle = await take();
      await server.deadlock('debit', (text) => handle('notes').insert({ text })).catch(ignore);
      await write('credit');
    });
    expect([await outcomeOf(transfer), await stored()]).toEqual(['TRANSACTION_ENDED', []]);
  });
});

describe('transactions through Drizzle on one mysql2 connection', () => {
  const open = (url) => throughDrizzleOnMysql(mysql.createConnection(url));
  testScenarios(useOrm(server, 'Drizzle', open), { hasOneWriter: true });
});
