import { AfterCommit, Retryable, Transactional } from '@mini/aop';
import { describe, expect, it, vi } from 'vitest';
import { codes, failure } from '../../support/context.js';
import { application, aspect, boom, Database, fail, settle, Steps, WEAVINGS } from '../support.js';

class Mail {
  @AfterCommit()
  async send(step) {
    return step();
  }
  @AfterCommit()
  note(step) {
    return step();
  }
  @AfterCommit()
  @Retryable({ delay: 0 })
  @Transactional()
  async record(step) {
    return step();
  }
}

describe.each(WEAVINGS)('under %s weaving', (weaving) => {
  async function started<T>(type: new () => T, properties = {}) {
    const app = await application(type, { 'aop.weaving': weaving, ...properties }, [Database]);
    return { ...app, db: app.context.getBean(Database) };
  }

  it('returns no value at once, and runs the method after the commit', async () => {
    const { bean, db } = await started(Mail);
    await db.run(async () => {
      expect(bean.note(() => db.events.push('note'))).toBeUndefined();
      await expect(bean.send(() => db.events.push('send'))).resolves.toBeUndefined();
      db.events.push('returned');
    });
    expect(db.events).toEqual(['begin', 'returned', 'commit', 'note', 'send']);
  });

  it("never runs after a rollback, a savepoint's included", async () => {
    const { bean, db } = await started(Mail);
    const step = vi.fn();
    const sendAndFail = () => bean.send(step).then(fail);
    await expect(db.run(sendAndFail)).rejects.toBe(boom);
    await db.run(() => db.run(sendAndFail, { propagation: 'NESTED' }).catch(() => {}));
    await settle();
    expect(step).not.toHaveBeenCalled();
  });

  it('runs at once outside a transaction, and logs its failure under its name', async () => {
    const { bean, records } = await started(Mail);
    await bean.send(fail);
    await settle();
    expect(records).toMatchObject([{ level: 50, signature: 'Mail.send', err: { message: 'boom' } }]);
  });

  it.each([[{}], [aspect('transaction', { pointcut: 'execution(* record(..))', order: 3 })]])(
    'is outside retry and the transaction, with the keys %j',
    async (properties) => {
      const { bean, db } = await started(Mail, { 'aspect.retryable.order': 2, ...properties });
      const step = vi.fn(() => db.write('sent', db.current !== undefined)).mockRejectedValueOnce(boom);
      await db.run(() => bean.record(step));
      expect(db.events).toEqual(['begin', 'commit', 'begin', 'rollback', 'begin', 'commit']);
      expect(db.rows.get('sent')).toBe(true);
    },
  );

  it('comes from properties too, and is outside a retry whose name comes first', async () => {
    const properties = { ...aspect('after-commit', {}, 'z'), ...aspect('retry', { delay: 0 }, 'a') };
    const { bean, db } = await started(Steps, properties);
    const step = vi.fn().mockRejectedValueOnce(boom);
    await db.run(() => bean.run(step).then(() => expect(step).not.toHaveBeenCalled()));
    expect(step).toHaveBeenCalledTimes(2);
  });
});

it('waits for the manager that it names', async () => {
  const managers = ['orders', 'audit'].map((name) => ({ class: Database, name }));
  const { bean, context } = await application(Steps, aspect('after-commit', { manager: 'audit' }), managers);
  const audit = context.getBean<Database>('audit');
  await audit.run(() => context.getBean<Database>('orders').run(() => bean.run(() => audit.events.push('ran'))));
  expect(audit.events).toEqual(['begin', 'commit', 'ran']);
});

it('stops start-up without one manager to wait for, and on a generator', async () => {
  class Lazy {
    @AfterCommit()
    *rows() {}
  }
  const properties = aspect('after-commit');
  const managers = ['a', 'b'].map((name) => ({ class: Database, name }));
  expect(codes(await failure({ beans: [Steps], properties }))).toEqual(['MISSING_BEAN']);
  expect(codes(await failure({ beans: [Steps, ...managers], properties }))).toEqual(['AMBIGUOUS_BEAN']);
  expect(codes(await failure({ beans: [Lazy, Database] }))).toEqual(['INVALID_ASPECT']);
});
