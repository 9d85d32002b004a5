import { PgTransactionManager, Transactional, TransactionManager, type TransactionMode } from '@mini/aop';
import { ApplicationContext } from '@mini/core';
import fc from 'fast-check';
import { setImmediate as tick } from 'node:timers/promises';
import { describe, expect, expectTypeOf, it, onTestFinished, vi } from 'vitest';
import { codes, failure, recordingLogger, start } from '../../support/context.js';
import { gate, MemoryTransactions as Memory, outcomeOf } from '../../support/memory-transactions.js';

const boom = new Error('boom');
const ignore = () => {};
const NESTED = { propagation: 'NESTED' } as const;
class Declined extends Error {}

class Modal extends Memory {
  modes: TransactionMode[] = [];
  protected override beginInMode(mode) {
    this.modes.push(mode);
    return this.begin();
  }
}

/** A bean whose `run` has `@Transactional(options)`. */
function transactional(options?) {
  return class Work {
    static {
      Transactional(options)(this.prototype, 'run');
    }
    async run(step) {
      return step();
    }
  };
}

describe('isolation and readOnly', () => {
  it.each(['proxy', 'inline'])(
    "come from properties, with the decorator's over them, under %s weaving",
    async (weaving) => {
      const Work = transactional({ isolation: 'serializable' });
      const properties = {
        'aop.weaving': weaving,
        'aspect.tx.pointcut': 'execution(* run(..))',
        'aspect.tx.use': 'transaction',
        'aspect.tx.isolation': 'repeatable-read',
        'aspect.tx.read-only': true,
      };
      const context = await start({ beans: [Work, Modal], properties });
      await context.getBean(Work).run(ignore);
      expect(context.getBean(Modal).modes).toEqual([{ isolation: 'serializable', readOnly: true }]);
    },
  );

  it.each([{ isolation: 'serializable' }, { readOnly: true }] as const)(
    '%j is refused by a manager that lacks it',
    async (mode) => {
      const work = vi.fn();
      await expect(new Memory().run(work, mode)).rejects.toThrow('MemoryTransactions does not support');
      expect(work).not.toHaveBeenCalled();
      expect((await failure({ beans: [transactional(mode), Memory] })).message).toContain('does not support');
    },
  );

  it('lets a call join a transaction that is at least as strict, and no other', async () => {
    const db = new Modal();
    const within = (outer, inner) => outcomeOf(db.run(() => db.run(ignore, inner), outer));
    expect(await within({ isolation: 'serializable' }, { isolation: 'repeatable-read' })).toBe('committed');
    expect(await within({}, { isolation: 'read-committed', readOnly: true })).toBe('committed');
    expect(await within({}, { isolation: 'serializable' })).toBe('TRANSACTION_FORBIDDEN');
    expect(await within({}, { isolation: 'serializable', propagation: 'REQUIRES_NEW' })).toBe('committed');
  });

  it('names an option that run does not have, and runs nothing', async () => {
    const work = vi.fn();
    await expect(new Modal().run(work, { readonly: true } as any)).rejects.toThrow('Did you mean "readOnly"?');
    expect(work).not.toHaveBeenCalled();
  });

  it.each([{ isolation: 'serializable; drop table notes' }, { readOnly: 'false' }, { noRollbackFor: [undefined] }])(
    'refuses %j',
    async (options) => {
      await expect(new Modal().run(ignore, options as any)).rejects.toThrow(TypeError);
    },
  );

  it('calls the begin of a subclass with no argument, in every mode', async () => {
    const statements: string[] = [];
    class Tenant extends PgTransactionManager {
      protected override async begin(role = 'shop') {
        const client = await super.begin();
        await client.query(`SET LOCAL ROLE ${role}`);
        return client;
      }
      override async query<Row>(text: string, values?: unknown[]): Promise<{ rows: Row[]; rowCount?: number | null }> {
        return super.query<Row>(text, values);
      }
    }
    const client = { query: async (text) => (statements.push(text), { rows: [] }), release: ignore };
    await new Tenant({ connect: async () => client }).run(ignore, { readOnly: true });
    expect(statements).toEqual(['BEGIN', 'SET LOCAL ROLE shop', 'SET TRANSACTION READ ONLY', 'COMMIT']);
  });
});

it('types the query of PgTransactionManager as text and values, for wrappers and untyped SQL', () => {
  expectTypeOf<Parameters<PgTransactionManager['query']>>().toEqualTypeOf<[string, unknown[]?]>();
  const rowsOf = async (db: PgTransactionManager, sql: any) => (await db.query(sql)).rows;
  expectTypeOf(rowsOf).returns.resolves.toEqualTypeOf<Record<string, unknown>[]>();
});

describe('noRollbackFor', () => {
  const failing = (db, error) => () => (db.insert('a'), Promise.reject(error));

  it.each([
    [Declined, new Declined(), ['a']],
    ['Declined', new (class extends Declined {})(), ['a']],
    [['X', 'DECLINED'], Object.assign(new Error(), { code: 'DECLINED' }), ['a']],
    [(error) => error === 'no', 'no', ['a']],
    [Declined, boom, []],
    [Declined, new Error('wrapped', { cause: new Declined() }), []],
  ])('%s with %s leaves %j', async (noRollbackFor, error, rows) => {
    const db = new Memory();
    await expect(db.run(failing(db, error), { noRollbackFor })).rejects.toBe(error);
    expect(db.rows).toEqual(rows);
  });

  it('works from properties, and leaves a joined transaction free to commit', async () => {
    const Work = transactional();
    const properties = {
      'aspect.tx.pointcut': 'execution(* run(..))',
      'aspect.tx.use': 'transaction',
      'aspect.tx.no-rollback-for': 'Declined',
    };
    const context = await start({ beans: [Work, Memory], properties });
    const db = context.getBean(Memory);
    await db.run(() => context.getBean(Work).run(failing(db, new Declined())).catch(ignore));
    expect(db.rows).toEqual(['a']);
  });

  it('says so when the transaction cannot commit after all', async () => {
    const db = new Memory();
    const outer = db.run(() => db.run(failing(db, new Declined())), { noRollbackFor: Declined });
    expect([await outcomeOf(outer), db.rows]).toEqual(['UNEXPECTED_ROLLBACK', []]);
  });
});

describe('several managers', () => {
  class Orders extends Memory {}
  class Reports extends Memory {}

  it('uses the one that is named, and otherwise the primary one', async () => {
    const [Named, Plain] = [transactional({ manager: 'reports' }), transactional()];
    const context = await start({
      beans: [{ class: Named, name: 'named' }, Plain, { class: Orders, primary: true }, Reports],
    });
    const open = () => [Orders, Reports].map((type) => context.getBean(type).current !== undefined);
    expect(await context.getBean(Named).run(open)).toEqual([false, true]);
    expect(await context.getBean(Plain).run(open)).toEqual([true, false]);
    expect(await context.getBean(Plain).run(() => context.getBean(Named).run(open))).toEqual([true, true]);
  });

  it('needs no primary one where each method names its own', async () => {
    await start({ beans: [transactional({ manager: 'orders' }), Orders, Reports] });
    expect(codes(await failure({ beans: [transactional(), Orders, Reports] }))).toEqual(['AMBIGUOUS_BEAN']);
  });

  it('stops start-up at a name that no manager has', async () => {
    const { message } = await failure({ beans: [transactional({ manager: 'reprots' }), Orders, Reports] });
    expect(message).toContain('Did you mean "reports"');
  });
});

describe('afterCommit', () => {
  it('runs in order, outside the transaction, once the outermost call has committed and before it returns', async () => {
    const db = new Memory();
    const seen: unknown[] = [];
    const note = (name) => () => db.afterCommit(() => tick().then(() => seen.push([name, db.current, [...db.rows]])));
    await db.run(async () => {
      await db.run(note('joined'));
      await db.run(note('nested'), NESTED);
      db.insert('a');
      await tick();
    });
    expect(seen).toEqual([
      ['joined', undefined, ['a']],
      ['nested', undefined, ['a']],
    ]);
  });

  it('never runs after a rollback, of the transaction or of a savepoint around it', async () => {
    const db = new Memory();
    const work = vi.fn();
    const register = () => db.afterCommit(work);
    await db.run(() => (register(), Promise.reject(boom))).catch(ignore);
    await db.run(() => (register(), db.setRollbackOnly()));
    await db.run(() => db.run(() => db.run(register, NESTED).then(() => Promise.reject(boom)), NESTED).catch(ignore));
    let late;
    await db.run(() => ((late = tick().then(register)), Promise.reject(boom))).catch(ignore);
    await late;
    vi.spyOn(db as any, 'commit').mockRejectedValue(boom);
    await db.run(register).catch(ignore);
    expect(work).not.toHaveBeenCalled();
  });

  it('follows the commit of a REQUIRES_NEW call, outside the transaction around that too', async () => {
    const db = new Memory();
    const inner = () => db.run(() => db.afterCommit(() => db.insert('after')), { propagation: 'REQUIRES_NEW' });
    await db.run(() => inner().then(() => Promise.reject(boom))).catch(ignore);
    expect(db.rows).toEqual(['after']);
  });

  it('runs at once where there is no transaction', () => {
    const work = vi.fn();
    new Memory().afterCommit(work);
    expect(work).toHaveBeenCalledOnce();
  });

  it("logs a failure to the context's logger, and goes on", async () => {
    const { records, bean } = recordingLogger('error');
    const db = (await start({ beans: [Memory, bean] })).getBean(Memory);
    const next = vi.fn();
    expect(await db.run(() => (db.afterCommit(() => Promise.reject(boom)), db.afterCommit(next), 'result'))).toBe(
      'result',
    );
    expect(next).toHaveBeenCalled();
    expect(records).toMatchObject([{ err: { message: 'boom' } }]);
  });

  it('warns the process of a failure where there is no context', async () => {
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(ignore);
    onTestFinished(() => warn.mockRestore());
    new Memory().afterCommit(() => Promise.reject(boom));
    await vi.waitFor(() => expect(warn).toHaveBeenCalledWith(expect.stringContaining('boom')));
  });
});

describe('a call that is not awaited', () => {
  it.each([{}, NESTED])(
    'with %j rolls the whole back if it has used the transaction, and is named',
    async (options) => {
      const db = new Memory();
      const [begun, ended] = [gate(), gate()];
      let late;
      const grant = () =>
        db
          .run(() => db.insert('debit'))
          .then(begun.open)
          .then(() => ended.opened)
          .then(() => db.insert('credit'));
      const outer = db.run(
        () => ((late = outcomeOf(db.run(grant, { ...options, name: 'Bonus.grant' }))), begun.opened),
      );
      await expect(outer).rejects.toMatchObject({
        code: 'UNEXPECTED_ROLLBACK',
        message: expect.stringContaining('Bonus.grant'),
      });
      ended.open();
      expect([await late, db.rows]).toEqual(['TRANSACTION_ENDED', []]);
    },
  );

  it('fails alone if it has not, and is told how a timer gets out', async () => {
    const db = new Memory();
    const ended = gate();
    let late;
    await db.run(() => void (db.insert('user'), (late = db.run(() => ended.opened.then(() => db.insert('late'))))));
    ended.open();
    await expect(late).rejects.toThrow(/timer.*afterCommit.*NOT_SUPPORTED/);
    expect(db.rows).toEqual(['user']);
  });

  it("does not commit once a savepoint's rollback has undone its caller's rows", async () => {
    const db = new Memory();
    const [begun, written] = [gate(), gate()];
    const outer = db.run(async () => {
      const nested = db.run(() => (begun.open(), written.opened.then(() => Promise.reject(boom))), NESTED);
      await begun.opened;
      db.insert('outer');
      written.open();
      await nested.catch(ignore);
    });
    expect(await outcomeOf(outer)).toBe('UNEXPECTED_ROLLBACK');
  });

  it('writes all of its rows or none, however the calls interleave', async () => {
    const call = fc.record({
      propagation: fc.constantFrom('REQUIRED', 'NESTED', 'REQUIRES_NEW'),
      pauses: fc.tuple(fc.nat(3), fc.nat(3), fc.nat(3)),
      isAwaited: fc.boolean(),
      fails: fc.boolean(),
    });
    const property = fc.asyncProperty(fc.array(call, { maxLength: 5 }), fc.nat(6), async (calls, lastPause) => {
      const db = new Memory();
      const pause = async (ticks) => {
        while (ticks-- > 0) await tick();
      };
      const outcomes: PromiseLike<string>[] = [];
      const outer = await outcomeOf(
        db.run(async () => {
          for (const [n, { propagation, pauses, isAwaited, fails }] of calls.entries()) {
            const work = async () => {
              for (const ticks of pauses) await pause(ticks).then(() => db.insert(`${n}`));
              if (fails) throw boom;
            };
            outcomes.push(outcomeOf(db.run(work, { propagation })));
            if (isAwaited) await outcomes[n];
          }
          await pause(lastPause);
        }),
      );
      for (const [n, outcome] of (await Promise.all(outcomes)).entries()) {
        const count = db.rows.filter((row) => row === `${n}`).length;
        if (outcome !== 'committed') expect(count).toBe(0);
        else if (outer === 'committed') expect(count).toBe(3);
        else expect([0, 3]).toContain(count);
      }
    });
    await fc.assert(property, { seed: 13, numRuns: 500 });
  });
});

it('keeps the transaction of work that outlives its context, and names it as the context closes', async () => {
  const { records, bean } = recordingLogger('warn');
  const Work = transactional();
  const context = await ApplicationContext.create({
    beans: [Work, { provide: TransactionManager, value: new Memory() }, bean],
  });
  const db = context.getBean(TransactionManager) as Memory;
  const closed = gate();
  const running = context.getBean(Work).run(() => closed.opened.then(() => (db.insert('late'), Promise.reject(boom))));
  await context.close();
  closed.open();
  await expect(running).rejects.toBe(boom);
  expect(db.rows).toEqual([]);
  expect(records).toMatchObject([{ calls: ['Work.run'] }]);
});
