import { Retryable } from '@mini/aop';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { recordingLogger, start } from './context.js';
import { eventually, type Server } from './databases.js';
import { outcomeOf } from './memory-transactions.js';
import { startRelay } from './postgres.js';
import type { Steps } from './transaction-scenarios.js';

const ignore = () => {};

/** The scenarios that need a server: deadlocks and lost connections. */
export function testServerScenarios(server: Server, steps: Steps) {
  const { open, orm, records, write, run, stored, retrying, reopen } = steps;
  const isMysql = server.dialect === 'mysql';
  const deadlock = () => server.deadlock('debit', write);
  const onDeadlock = { on: server.deadlockCodes };
  const loseConnection = async () => server.kill((await orm.row(server.connectionId)).id);
  // postgres.js 3 keeps the error that ended a connection, and fails the first statement after reconnecting with it.
  // So a test that kills connections leaves a new pool to the next test.
  const replacePoolAfterwards = () => onTestFinished(reopen);

  /** Writes a row before and after the step. */
  const transfer = (step) =>
    run(() =>
      write('debit')
        .then(step)
        .then(() => write('credit')),
    );

  afterEach(() => eventually(async () => expect(await server.openTransactions()).toEqual([])));

  describe('a deadlock', () => {
    it.each([
      ['is not caught', deadlock],
      ['is caught', () => deadlock().catch(ignore)],
      ['is caught from a call that joined', () => run(deadlock).catch(ignore)],
      [
        'has other statements waiting behind it',
        () => server.deadlock('debit', (text) => Promise.allSettled([text, 'second', 'third'].map(write))),
      ],
    ])('fails the whole transaction if it %s', async (_, step) => {
      await expect(transfer(step)).rejects.toThrow();
      expect(await stored()).toEqual([]);
    });

    it('fails the commit if it is caught last', async () => {
      const outcome = await outcomeOf(run(() => write('debit').then(deadlock).catch(ignore)));
      expect([outcome, await stored()]).toEqual(['UNEXPECTED_ROLLBACK', []]);
    });

    it(`in a NESTED call ${isMysql ? 'fails the whole transaction' : 'undoes only that call'}`, async () => {
      await retrying();
      const outcome = await outcomeOf(transfer(() => run(deadlock, 'NESTED').catch(ignore)));
      const expected = isMysql ? ['TRANSACTION_ENDED', []] : ['committed', ['credit', 'debit']];
      expect([outcome, await stored(), records]).toEqual([...expected, []]);
    });

    it('is not tried again by a retry inside the transaction', async () => {
      const retry = await retrying(onDeadlock);
      const step = vi.fn(deadlock);
      await expect(transfer(() => retry(step).catch(ignore))).rejects.toThrow();
      expect([step.mock.calls.length, await stored()]).toEqual([1, []]);
    });

    it.each([
      ['alone', (step) => step()],
      ['past an inner retry', (step, retry) => retry(step)],
      ...(isMysql
        ? ([
            ['past an inner retry of a NESTED call', (step, retry) => retry(() => run(step, 'NESTED'))],
            ['even if it was caught', (step) => step().catch(ignore)],
          ] as any)
        : []),
    ])('is tried again by a retry outside the transaction, %s', async (_, around: any) => {
      const retry = await retrying(onDeadlock);
      const step = vi.fn(async (): Promise<unknown> => write('step')).mockImplementationOnce(deadlock);
      const whole = vi.fn(() => transfer(() => around(step, retry)));
      await retry(whole);
      expect([whole.mock.calls.length, step.mock.calls.length]).toEqual([2, 2]);
      expect(await stored()).toEqual(['credit', 'debit', 'step']);
    });
  });

  describe('a lost connection', () => {
    beforeEach(replacePoolAfterwards);

    // A pool may open the connection again for another caller.
    const useThePool = () => run(() => eventually(() => orm.row('select 1')), 'NOT_SUPPORTED');

    it.each([
      ['between two statements', loseConnection],
      [
        'while the pool serves others',
        () =>
          loseConnection()
            .then(() => sleep(50))
            .then(useThePool),
      ],
      ['and its error is caught', () => loseConnection().then(() => write('a').catch(ignore))],
      ['in a NESTED call', () => run(() => loseConnection().then(() => write('a')), 'NESTED').catch(ignore)],
    ])('fails the whole transaction %s, and the next one commits', async (_, step) => {
      await retrying();
      await expect(transfer(step)).rejects.toThrow();
      await eventually(() => run(() => write('next')));
      expect(await stored()).toEqual(['next']);
    });

    it('is tried again by the retry outside the transaction, and not by the one inside', async () => {
      const retry = await retrying({ delay: 50 });
      const step = vi.fn(() => write('step')).mockImplementationOnce(() => loseConnection().then(() => write('lost')));
      const whole = vi.fn(() => transfer(() => retry(step)));
      await retry(whole);
      expect([whole.mock.calls.length, step.mock.calls.length]).toEqual([2, 2]);
      expect(await stored()).toEqual(['credit', 'debit', 'step']);
    });
  });

  it('does not retry a call whose connection was lost between its COMMIT and the answer', async () => {
    const relay = await startRelay(server.url);
    const distant = await open(relay.url);
    onTestFinished(() => distant.close().then(relay.stop));
    let attempts = 0;
    class Orders {
      @Retryable({ delay: 0 })
      async place() {
        await distant.manager.run(() => distant.write(`order ${++attempts}`));
      }
    }
    const { records, bean } = recordingLogger('warn');
    const orders = (await start({ beans: [Orders, bean] })).getBean(Orders);
    relay.loseNextCommit();
    await expect(orders.place()).rejects.toThrow();
    expect(await stored()).toEqual(['order 1']);
    expect(records).toMatchObject([{ msg: expect.stringContaining('may have been carried out') }]);
  });

  it('keeps the sum of the accounts while retried transfers meet deadlocks and killed connections', async () => {
    replacePoolAfterwards();
    await server.query('create table accounts (id int primary key, balance int)');
    onTestFinished(() => server.query('drop table accounts').then(ignore));
    await server.query('insert into accounts values (0, 100), (1, 100), (2, 100)');
    const sum = async () => Number((await server.query('select sum(balance) as sum from accounts'))[0].sum);
    const outer = await retrying({ attempts: 100, delay: 10, jitter: 1 });
    const inner = await retrying(onDeadlock);
    const met = { deadlocks: 0, kills: 0 };
    const kills: Promise<unknown>[] = [];

    async function add(id, amount) {
      try {
        await orm.execute(`update accounts set balance = balance + ${amount} where id = ${id}`);
      } catch (error: any) {
        if (/deadlock/i.test(`${error.message} ${error.cause?.message}`)) met.deadlocks++;
        throw error;
      }
    }
    function move(n) {
      let isFirst = true;
      return outer(() =>
        run(async () => {
          await inner(() => add(n % 3, -n));
          if (n % 8 === 0 && isFirst) {
            isFirst = false;
            const { id } = await orm.row(server.connectionId);
            // The connection dies at any moment from here on.
            kills.push(server.kill(id).then(() => met.kills++));
          }
          await sleep(1);
          await inner(() => add((n + 1 + (n % 2)) % 3, n));
          await write(`receipt ${n}`);
        }),
      );
    }

    const [sums, receipts] = [new Set<number>(), [] as string[]];
    let next = 0;
    const workers = Array.from({ length: 4 }, async () => {
      while (next < 48) {
        const n = ++next;
        if ((await outcomeOf(move(n))) === 'committed') receipts.push(`receipt ${n}`);
        sums.add(await sum());
      }
    });
    await Promise.all(workers);
    await Promise.all(kills);
    expect([...sums]).toEqual([300]);
    expect(await stored()).toEqual(expect.arrayContaining(receipts));
    // Only a call whose COMMIT got no answer is not tried again.
    expect(receipts.length).toBeGreaterThanOrEqual(48 - met.kills);
    expect(Math.min(met.deadlocks, met.kills)).toBeGreaterThan(0);
  }, 60_000);
}
