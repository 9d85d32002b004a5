import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, onTestFinished } from 'vitest';
import { useSqlite } from '../support/databases.js';
import { gate, outcomeOf } from '../support/memory-transactions.js';
import { Note, onSqlite } from '../support/orms.js';
import { testScenarios, useOrm } from '../support/transaction-scenarios.js';

const ignore = () => {};

describe.each(Object.entries(onSqlite()))('transactions through %s', (name, open) => {
  const steps = useOrm(useSqlite(), name, open);
  const { orm, write, writeAndFail, run, stored, boom } = steps;

  testScenarios(steps, { hasOneWriter: true });

  it('goes on after a failed statement that has not ended the transaction', async () => {
    await run(() => write('a').then(() => write('a').catch(() => write('b'))));
    expect(await stored()).toEqual(['a', 'b']);
  });

  it.each([
    ['at once', ignore],
    ['later', () => write('credit')],
  ])('fails a call whose transaction SQLite has rolled back, if it ends %s', async (_, rest) => {
    const conflict = async () => orm.execute("insert or rollback into notes values ('debit')");
    await expect(run(() => write('debit').then(conflict).catch(rest))).rejects.toThrow();
    await expect(run(() => write('debit').then(conflict))).rejects.toThrow();
    await run(writeAndFail('undone')).catch(ignore);
    await write('next');
    expect(await stored()).toEqual(['next']);
  });

  // libsql keeps the file locked after a failed COMMIT, with or without mini.
  it.skipIf(name.endsWith('libsql'))('leaves no transaction open after a COMMIT that SQLite refuses', async () => {
    await orm.execute('pragma foreign_keys = on');
    await orm.execute('create table tags (text varchar(100) references notes deferrable initially deferred)');
    await expect(
      run(() => write('undone').then(() => orm.execute("insert into tags values ('none')"))),
    ).rejects.toThrow();
    await write('plain');
    await run(() => write('next'));
    expect(await stored()).toEqual(['next', 'plain']);
  });

  it('refuses readOnly', async () => {
    await expect(orm.manager.run(ignore, { readOnly: true })).rejects.toThrow('with readOnly');
  });

  it.skipIf(name === 'Drizzle on libsql')('lets a REQUIRES_NEW call that is not awaited take its turn', async () => {
    let audit;
    await run(() => ((audit = run(() => write('audit'), 'REQUIRES_NEW')), writeAndFail('undone')())).catch(ignore);
    expect([await outcomeOf(audit), await stored()]).toEqual(['committed', ['audit']]);
  });

  /** Runs `other` while a transaction is open that then fails. */
  async function besideRollback(other) {
    const written = gate();
    const failing = run(() =>
      write('undone')
        .then(written.open)
        .then(() => sleep(20))
        .then(() => Promise.reject(boom)),
    );
    await Promise.all([written.opened.then(other), failing.catch(ignore)]);
  }

  describe.runIf(name.startsWith('TypeORM'))('on its one runner', () => {
    it('keeps a transaction that is begun by hand apart from the others', async () => {
      const runner = orm.manager.db.dataSource.createQueryRunner();
      await besideRollback(async () => {
        await runner.startTransaction();
        await runner.manager.save(Note, { text: 'by hand' });
        await runner.commitTransaction();
      });
      await runner.startTransaction();
      await runner.manager.save(Note, { text: 'undone by hand' });
      const plain = write('plain');
      await sleep(20);
      await runner.rollbackTransaction();
      await Promise.all([plain, runner.release()]);
      expect(await stored()).toEqual(['by hand', 'plain']);
    });

    it('gives each runner repositories of its own', async () => {
      const [first, second] = [1, 2].map(() => orm.manager.db.dataSource.createQueryRunner());
      await first.startTransaction();
      await first.manager.getRepository(Note).insert({ text: 'undone' });
      const kept = second.manager.getRepository(Note).insert({ text: 'kept' });
      await sleep(20);
      await Promise.all([first.rollbackTransaction(), kept]);
      expect(await stored()).toEqual(['kept']);
    });

    it('rolls back what a runner leaves open when it is released', async () => {
      const runner = orm.manager.db.dataSource.createQueryRunner();
      await runner.startTransaction();
      await runner.manager.insert(Note, { text: 'left open' });
      await runner.release();
      await run(() => write('next'));
      expect(await stored()).toEqual(['next']);
    });

    it('keeps the connection for work that a subscriber starts and does not await', async () => {
      const { subscribers } = orm.manager.db.dataSource;
      let late;
      const failLate = () =>
        run(() =>
          write('undone')
            .then(() => sleep(20))
            .then(() => Promise.reject(boom)),
        );
      subscribers.push({ afterTransactionCommit: () => void (late ??= outcomeOf(failLate())) });
      onTestFinished(() => void subscribers.pop());
      await run(() => write('a'));
      await sleep(5).then(() => write('b'));
      expect([await late, await stored()]).toEqual(['boom', ['a', 'b']]);
    });

    it("lets a save's subscriber use manager.db", async () => {
      const { subscribers } = orm.manager.db.dataSource;
      subscribers.push({ afterInsert: ({ entity }) => entity.text === 'a' && write('audit') });
      onTestFinished(() => void subscribers.pop());
      await orm.manager.db.save(Note, { text: 'a' });
      expect(await stored()).toEqual(['a', 'audit']);
    });
  });

  it.runIf(name.startsWith('Prisma'))("gives a list of queries and an extension's own method a turn", async () => {
    function add(this: any, text) {
      return this.create({ data: { text } }).then(ignore);
    }
    const create = ({ args, query }) => orm.manager.db.note.count().then(() => query(args));
    const db = orm.manager.db.$extends({ model: { note: { add } }, query: { note: { create } } });
    await besideRollback(() => Promise.all([db.note.add('a'), orm.manager.db.$transaction([orm.write('b')])]));
    await run(() => db.note.create({ data: { text: 'c' } }));
    expect(await stored()).toEqual(['a', 'b', 'c']);
  });
});
