import { Retryable, TransactionManager, type Propagation } from '@mini/aop';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { recordingLogger, start } from './context.js';
import type { Database } from './databases.js';
import { gate, outcomeOf } from './memory-transactions.js';
import type { Orm, Orms } from './orms.js';
import { testPropagations } from './propagations.js';

const boom = new Error('boom');
const ignore = () => {};

/** Opens one library on one database for the tests of a suite, and gives the steps that they are written in. */
export function useOrm(database: Database, name: string, open: Orms[string]) {
  let opened: Orm;
  const orm = new Proxy({} as Orm, { get: (_, key) => opened[key] });
  const { records, bean } = recordingLogger('warn');
  // sql.js has its rows in memory, where no other connection sees them.
  const isInMemory = name.includes('sql.js');
  const query = (sql) => (isInMemory ? orm.manager.db.query(sql) : database.query(sql));
  const write = async (text) => await orm.write(text);
  const application = (beans, properties = {}) =>
    start({ beans: [...beans, { provide: TransactionManager, value: orm.manager }, bean], properties });

  beforeAll(async () => void (opened = await open(database.url)));
  afterAll(() => orm.close());
  beforeEach(async () => {
    records.length = 0;
    await query('delete from notes');
  });

  return {
    name,
    open,
    orm,
    isInMemory,
    records,
    write,
    application,
    async reopen() {
      await opened.close();
      opened = await open(database.url);
    },
    writeAndFail: (text) => () => write(text).then(() => Promise.reject(boom)),
    run: (work, propagation?: Propagation): Promise<any> => orm.manager.run(work, { propagation }),
    stored: async () => (await query('select text from notes order by 1')).map(({ text }) => text),
    clear: () => query('delete from notes'),
    /** Gives a function that runs its argument under a retry. */
    async retrying(options = {}) {
      class Retrying {
        @Retryable({ delay: 0, ...options })
        async run(step) {
          return step();
        }
      }
      const retrying = (await application([Retrying])).getBean(Retrying);
      return (step) => retrying.run(step);
    },
    boom,
  };
}

export type Steps = ReturnType<typeof useOrm>;

/** The scenarios that hold for every library on every database. */
export function testScenarios(steps: Steps, { hasOneWriter = false } = {}) {
  const { name, orm, isInMemory, records, write, writeAndFail, run, stored, clear, retrying } = steps;

  testPropagations({ run, write: (text) => orm.write(text), stored }, { hasOneWriter });

  it("makes the library's own transaction a savepoint inside one", async () => {
    await run(async () => {
      await orm.own(async (write) => write('kept'));
      await expect(orm.own(async (own) => own('undone').then(writeAndFail('undone too')))).rejects.toBe(boom);
      await write('outer');
    });
    await run(() => orm.own(async (write) => write('lost')).then(() => Promise.reject(boom))).catch(ignore);
    expect(await stored()).toEqual(['kept', 'outer']);
  });

  it.skipIf(name === 'pg')(
    "keeps a callback's own handle in its transaction where the async context is lost",
    async () => {
      const [handed, written] = [gate(), gate()];
      const outer = orm.own(async (write) => (handed.open({ write }), written.opened.then(() => Promise.reject(boom))));
      const { write } = (await handed.opened) as any;
      await write('a');
      written.open();
      await expect(outer).rejects.toBe(boom);
      await expect(async () => write('b')).rejects.toMatchObject({ code: 'TRANSACTION_ENDED' });
      expect(await stored()).toEqual([]);
    },
  );

  it.each(['at start-up', 'in an earlier transaction'])('lets a handle that was taken %s follow', async (when) => {
    const kept = when === 'at start-up' ? orm.keep() : await run(() => orm.keep());
    const failing = run(async () => {
      await kept.write('undone');
      expect(await kept.count()).toBe(1);
      if (!isInMemory) expect(await stored()).toEqual([]);
      throw boom;
    });
    await expect(failing).rejects.toBe(boom);
    await run(() => kept.write('inside'));
    await kept.write('outside');
    expect(await stored()).toEqual(['inside', 'outside']);
  });

  it('commits in spite of an error that noRollbackFor names, and then runs afterCommit', async () => {
    let seen;
    const work = () => (
      orm.manager.afterCommit(() => write('after').then(async () => (seen = await stored()))),
      writeAndFail('a')()
    );
    await expect(orm.manager.run(work, { noRollbackFor: Error })).rejects.toBe(boom);
    expect(seen).toEqual(['a', 'after']);
  });

  it('writes nothing of a call that joined and was not awaited', async () => {
    const [begun, ended] = [gate(), gate()];
    let late;
    const outer = run(async () => {
      late = outcomeOf(
        run(() =>
          write('debit')
            .then(begun.open)
            .then(() => ended.opened)
            .then(() => write('credit')),
        ),
      );
      await begun.opened;
    });
    expect(await outcomeOf(outer)).toBe('UNEXPECTED_ROLLBACK');
    ended.open();
    expect([await late, await stored()]).toEqual(['TRANSACTION_ENDED', []]);
  });

  it.each(['before', 'after'])(
    'never commits without a write that began just %s a NESTED call that fails',
    async (when) => {
      const kept = orm.keep();
      for (const write of [orm.write, kept.write]) {
        await clear();
        const steps = [() => write('outer').then(ignore), () => run(writeAndFail('inner'), 'NESTED').catch(ignore)];
        const outcome = await outcomeOf(
          run(() => Promise.all((when === 'before' ? steps : steps.reverse()).map((step) => step()))),
        );
        expect([
          ['committed', ['outer']],
          ['UNEXPECTED_ROLLBACK', []],
        ]).toContainEqual([outcome, await stored()]);
      }
    },
  );

  it('rejects, and does not throw, a query that comes after the rollback', async () => {
    const ended = gate();
    let late;
    await run(() => ((late = ended.opened.then(() => outcomeOf(orm.write('late')))), Promise.reject(boom))).catch(
      ignore,
    );
    ended.open();
    expect([await late, await stored()]).toEqual(['TRANSACTION_ENDED', []]);
  });

  it('goes on after a NESTED call whose statement failed, at any depth', async () => {
    await run(async () => {
      await write('a');
      await expect(run(() => write('undone').then(() => write('a')), 'NESTED')).rejects.toThrow();
      await orm.own(async (own) => {
        await own('b');
        await expect(orm.own(async (own) => own('a'))).rejects.toThrow();
      });
      await write('c');
    });
    expect(await stored()).toEqual(['a', 'b', 'c']);
  });

  it('keeps overlapping transactions and plain writes apart', async () => {
    const work = (n) => async () => {
      await Promise.all([write(`${n} a`), sleep(n % 5)]);
      await orm.own(async (write) => write(`${n} b`));
      if (n % 3 === 0) throw boom;
    };
    const plain = (n) =>
      sleep(n)
        .then(() => orm.keep().write(`${n} a`))
        .then(() => write(`${n} b`));
    const numbers = Array.from({ length: 21 }, (_, n) => n);
    const outcomes = await Promise.all(numbers.map((n) => outcomeOf(n % 3 === 2 ? plain(n) : run(work(n)))));
    const rows = await stored();
    // Drizzle on libsql opens a connection for each, and SQLite refuses those that come second.
    const kept = numbers.filter((n) => (name === 'Drizzle on libsql' ? outcomes[n] === 'committed' : n % 3 > 0));
    expect(numbers.filter((n) => outcomes[n] === 'committed')).toEqual(kept);
    expect(new Set(rows)).toEqual(new Set(kept.flatMap((n) => [`${n} a`, `${n} b`])));
  });

  describe("a retry in its caller's transaction", () => {
    /** A step that writes a row for each attempt, and fails the first two. */
    function flaky(label, write = orm.write) {
      let attempts = 0;
      return async () => {
        await write(`${label} ${++attempts}`);
        await sleep(1);
        if (attempts < 3) throw boom;
      };
    }

    it('keeps only the rows of the attempt that succeeded', async () => {
      const retry = await retrying();
      await run(async () => {
        await write('before');
        await retry(flaky('direct'));
        await retry(flaky('kept handle', orm.keep().write));
        await retry(flaky('own', (text) => orm.own(async (write) => write(text))));
        await retry(writeAndFail('never')).catch(ignore);
      });
      expect([await stored(), records]).toEqual([['before', 'direct 3', 'kept handle 3', 'own 3'], []]);
    });

    it('goes on after a statement that failed', async () => {
      const retry = await retrying();
      const names = ['taken', 'free'];
      await run(() => write('taken').then(() => retry(() => write(names.shift()))));
      expect(await stored()).toEqual(['free', 'taken']);
    });

    it('commits beside other retried, NESTED and plain calls in one Promise.all', async () => {
      const retry = await retrying();
      const later = () => sleep(2).then(() => orm.keep().write('later'));
      const nested = () => run(() => write('nested'), 'NESTED');
      await run(() => Promise.all([write('first'), retry(flaky('a')), retry(flaky('b')), later(), retry(flaky('c'))]));
      await run(() => Promise.all([retry(flaky('d')), sleep(1).then(nested)]));
      expect(await stored()).toEqual(['a 3', 'b 3', 'c 3', 'd 3', 'first', 'later', 'nested']);
    });
  });
}
