import { CallTimeoutError, currentSignal, Timeout } from '@mini/aop';
import { describe, expect, it, vi } from 'vitest';
import { application, aspect, boom, counted, Database, fail, fakeClock, gate, never } from '../support.js';
import { outcome, settle, Steps, WEAVINGS } from '../support.js';

class Timed {
  @Timeout({ after: '1s' })
  async run(step) {
    return step();
  }
  @Timeout({ after: 5000 })
  async slow(step) {
    return step();
  }
}

describe.each(WEAVINGS)('under %s weaving', (weaving) => {
  it.each([
    ['a decorator', Timed, {}],
    ['properties', Steps, aspect('timeout', { after: '1s' })],
  ])('a timeout from %s rejects a slow call, aborts its signal and counts it', async (_, type, keys) => {
    const { bean, context } = await application<any>(type, { ...keys, 'aop.weaving': weaving });
    fakeClock();
    let signal;
    const call = bean.run(() => ((signal = currentSignal()), never())).catch((error) => error);
    await vi.advanceTimersByTimeAsync(999);
    expect(signal.aborted).toBe(false);
    await vi.advanceTimersByTimeAsync(1);

    const error = await call;
    expect(error).toBeInstanceOf(CallTimeoutError);
    expect(error).toMatchObject({ code: 'CALL_TIMEOUT', message: expect.stringMatching(/\.run .* 1000 ms/) });
    expect(signal.reason).toBe(error);
    expect(counted(context, 'mini_method_timeouts_total')).toBe(1);
  });
});

it('passes on the result or error of a call in time, and leaves no timer', async () => {
  const { bean } = await application(Timed);
  fakeClock();
  expect(await bean.run(() => 1)).toBe(1);
  await expect(bean.run(fail)).rejects.toBe(boom);
  expect(vi.getTimerCount()).toBe(0);
});

it('has no signal outside a call, and one of its own for each call', async () => {
  const { bean } = await application(Timed);
  const [a, b] = await Promise.all([bean.run(currentSignal), bean.run(currentSignal)]);
  expect(a).toBeInstanceOf(AbortSignal);
  expect(a).not.toBe(b);
  expect(currentSignal()).toBeUndefined();
});

it('gives work that asks after the deadline an aborted signal, and handles its late rejection', async () => {
  const { bean } = await application(Timed);
  fakeClock();
  const late = gate();
  const seen = gate();
  const call = outcome(
    bean.run(async () => {
      await late.promise;
      seen.open(currentSignal());
      throw boom;
    }),
  );
  await vi.advanceTimersByTimeAsync(1000);
  late.open();
  expect([await call, (await seen.promise).aborted]).toEqual(['CALL_TIMEOUT', true]);
  // An unhandled rejection would fail the run.
  await settle();
});

it("aborts an inner call's signal with the outer one's, but not the other way round", async () => {
  const { bean } = await application(Timed);
  fakeClock();
  const signals: any = {};
  const keep = (name) => () => ((signals[name] = currentSignal()), never());
  void outcome(bean.run(() => bean.slow(keep('inner'))));
  void outcome(bean.slow(() => Promise.all([keep('outer')(), outcome(bean.run(never))])));
  await vi.advanceTimersByTimeAsync(1000);
  expect([signals.inner.aborted, signals.outer.aborted]).toEqual([true, false]);
});

it('gives the next round of a loop a fresh signal, after a round has timed out', async () => {
  const { bean } = await application(Timed);
  const next = gate();
  const stop = gate();
  fakeClock();
  let round;
  const first = bean.run(() => {
    round = next.promise.then(() => bean.run(() => currentSignal()!.aborted));
    return stop.promise;
  });
  void outcome(first);
  await vi.advanceTimersByTimeAsync(1000);
  stop.open();
  await settle();
  next.open();
  expect(await round).toBe(false);
});

it('says once that work goes on after its timeout', async () => {
  const { bean, records } = await application(Timed);
  fakeClock();
  const warningsAfter = async (step) => {
    void outcome(bean.run(step));
    await vi.advanceTimersByTimeAsync(2000);
    return records.filter(({ msg }) => msg.includes('Timed.run still runs')).length;
  };
  const heedsSignal = () => new Promise((_, reject) => currentSignal()!.addEventListener('abort', reject));
  expect([await warningsAfter(heedsSignal), await warningsAfter(never), await warningsAfter(never)]).toEqual([0, 1, 1]);
});

it('settles a call that is still running when the context closes', async () => {
  const { bean, context } = await application(Timed);
  let signal;
  const call = outcome(bean.slow(() => ((signal = currentSignal()), never())));
  await context.close();
  expect([await call, signal.aborted]).toEqual(['CONTEXT_CLOSED', true]);
});

describe("in a caller's transaction", () => {
  async function catchingTimeout(work) {
    const { bean, context } = await application(Timed, {}, [Database]);
    const db = context.getBean(Database);
    fakeClock();
    const result = outcome(
      db.run(async () => {
        db.write('caller', 1);
        return outcome(bean.run(() => work(db)));
      }),
    );
    await vi.advanceTimersByTimeAsync(1000);
    return { db, result: await result };
  }

  it('nothing commits if the call has used the transaction', async () => {
    const { db, result } = await catchingTimeout((db) => (db.write('half', 1), never()));
    expect([result, db.rows.size]).toEqual(['UNEXPECTED_ROLLBACK', 0]);
  });

  it("the caller's writes commit if it has not, and the call can write no more", async () => {
    const late = gate();
    let write;
    const { db, result } = await catchingTimeout((db) => (write = late.promise.then(() => db.write('late', 1))));
    late.open();
    expect([result, await outcome(write), [...db.rows.keys()]]).toEqual([
      'CALL_TIMEOUT',
      'TRANSACTION_ENDED',
      ['caller'],
    ]);
  });

  it('the call can still write in a transaction of its own', async () => {
    const late = gate();
    let write;
    const apart = (db) => db.run(() => db.write('audit', 1), { propagation: 'REQUIRES_NEW' });
    const { db } = await catchingTimeout((db) => (write = late.promise.then(() => apart(db))));
    late.open();
    await write;
    expect([...db.rows.keys()]).toEqual(['caller', 'audit']);
  });

  it('afterCommit work that the call registers after its timeout never runs, though the caller commits', async () => {
    const { bean, context } = await application(Timed, {}, [Database]);
    const db = context.getBean(Database);
    fakeClock();
    const [late, registered, work] = [gate(), gate(), vi.fn()];
    const transaction = db.run(async () => {
      const result = await outcome(bean.run(() => late.promise.then(() => db.afterCommit(work)).then(registered.open)));
      late.open();
      await registered.promise;
      return result;
    });
    await vi.advanceTimersByTimeAsync(1000);
    expect([await transaction, db.events]).toEqual(['CALL_TIMEOUT', ['begin', 'commit']]);
    expect(work).not.toHaveBeenCalled();
  });
});

it('rolls back a transaction that got its connection only after the timeout', async () => {
  const { bean, context } = await application(Timed, {}, [Database]);
  const db = context.getBean(Database);
  fakeClock();
  const connection = gate();
  vi.spyOn(db, 'begin').mockReturnValue(connection.promise as any);
  let transaction;
  const call = outcome(bean.run(() => (transaction = outcome(db.run(() => {})))));
  await vi.advanceTimersByTimeAsync(1000);
  connection.open(new Map());
  expect([await call, await transaction, db.events]).toEqual(['CALL_TIMEOUT', 'UNEXPECTED_ROLLBACK', ['rollback']]);
});
