import { Cacheable, PgTransactionManager, Retryable, TransactionManager } from '@mini/aop';
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { recordingLogger, start } from '../../support/context.js';
import { MemoryTransactions } from '../../support/memory-transactions.js';
import { boom, fail, fakeClock, gate, outcome, settle } from '../support.js';

const NESTED = { propagation: 'NESTED' } as const;

class Work {
  @Retryable({ delay: 0, except: TypeError })
  async retry(step) {
    return step();
  }
  @Cacheable({ key: () => 'key' })
  async cached(step) {
    return step();
  }
}

async function application(manager) {
  const { records, bean } = recordingLogger('warn');
  const work = (await start({ beans: [Work, { provide: TransactionManager, value: manager }, bean] })).getBean(Work);
  return { records, work, retry: (step) => work.retry(step) };
}

/** A pool of one connection that keeps rows and savepoints as SQL does. Any other statement is a row to write. */
async function onPool() {
  const [rows, sent] = [[] as string[], [] as string[]];
  let savepoints: { name: string; length: number }[] = [];
  async function query(text: string) {
    const [, command, name] = /^(.*?)(?: (mini_\d+))?$/.exec(text)!;
    const index = savepoints.findIndex((savepoint) => savepoint.name === name);
    sent.push(command!);
    if (command === 'SAVEPOINT') savepoints.push({ name: name!, length: rows.length });
    else if (name && index < 0) throw new Error(`There is no savepoint ${name}.`);
    else if (command === 'RELEASE SAVEPOINT') savepoints = savepoints.slice(0, index);
    else if (command === 'ROLLBACK TO SAVEPOINT') rows.length = savepoints[index]!.length;
    else if (command === 'ROLLBACK' || command === 'BEGIN') rows.length = 0;
    else if (command !== 'COMMIT' && command !== 'SELECT 1') rows.push(text);
    return { rows: [] };
  }
  const db = new PgTransactionManager({ connect: async () => ({ query, release() {} }) });
  return { rows, sent, db, write: (text) => db.query(text), ...(await application(db)) };
}

/** Runs `step` with the attempt's number, and fails the first attempt. */
function failingOnce(step) {
  let attempts = 0;
  return vi.fn(async () => {
    const attempt = ++attempts;
    const result = await step(attempt);
    return attempt === 1 ? fail() : result;
  });
}

describe("an attempt in its caller's transaction", () => {
  it('has a savepoint from its first statement to its end', async () => {
    const { db, sent, write, retry } = await onPool();
    await db.run(() => retry(failingOnce((n) => write(`row ${n}`))));
    expect(sent.join()).toBe(
      'BEGIN,SAVEPOINT,row 1,ROLLBACK TO SAVEPOINT,RELEASE SAVEPOINT,SELECT 1,SAVEPOINT,row 2,RELEASE SAVEPOINT,COMMIT',
    );
  });

  it('costs no statement and waits for nobody if it sends nothing', async () => {
    const { db, sent, write, retry } = await onPool();
    fakeClock();
    const all = gate();
    let arrived = 0;
    const meet = () => retry(failingOnce(() => (++arrived === 3 && all.open(), all.promise)));
    await db.run(() => Promise.all([meet(), meet(), write('row').then(meet)]));
    expect(sent).toEqual(['BEGIN', 'row', 'COMMIT']);
  });

  it('takes its afterCommit work and its cached values with it', async () => {
    const { db, write, work, retry } = await onPool();
    const mails: number[] = [];
    const step = failingOnce(async (n) => {
      await write('row');
      await db.run(() => db.afterCommit(() => mails.push(n)), NESTED);
      return work.cached(() => n);
    });
    expect([await db.run(() => retry(step)), await work.cached(() => 0), mails]).toEqual([2, 2, [2]]);
  });

  it('can send nothing once it has failed', async () => {
    const { db, rows, write, retry } = await onPool();
    const resume = gate();
    let late;
    const step = failingOnce((n) => {
      if (n === 1) late = outcome(resume.promise.then(() => write('late')));
      else return (resume.open(), late);
    });
    expect([await db.run(() => retry(step)), rows]).toEqual(['TRANSACTION_ENDED', []]);
  });

  it('can send nothing after the commit either', async () => {
    const { db, rows, write, retry } = await onPool();
    const committed = gate();
    let late;
    await db.run(() => retry(failingOnce(() => void (late ??= outcome(committed.promise.then(() => write('late')))))));
    committed.open();
    expect([await late, rows]).toEqual(['TRANSACTION_ENDED', []]);
  });

  it.each([
    [100, 'failing', 3100],
    [3000, 'sound', 5000],
  ])('among 30 that take %i ms each, with the last one %s, commits after %i ms', async (each, last, total) => {
    const { db, rows, write, retry } = await onPool();
    fakeClock();
    const step = (n) => () => write(`row ${n}`).then(() => new Promise((resolve) => setTimeout(resolve, each)));
    const steps = Array.from({ length: 30 }, (_, n) =>
      n === 29 && last === 'failing' ? failingOnce(step(n)) : step(n),
    );
    const took = db.run(() => Promise.all(steps.map(retry))).then(() => performance.now());
    await vi.runAllTimersAsync();
    expect([await took, rows.length]).toEqual([total, 30]);
  });

  it('is undone after an error that is not retried, unless noRollbackFor names that', async () => {
    const { db, rows, write, retry } = await onPool();
    const refuse = (text) => () => write(text).then(() => Promise.reject(new TypeError('refused')));
    await db.run(async () => {
      await outcome(retry(refuse('undone')));
      await outcome(retry(() => db.run(refuse('kept'), { noRollbackFor: TypeError })));
    });
    expect(rows).toEqual(['kept']);
  });

  it('lets a call that it waits for go on after two seconds, and is then not tried again', async () => {
    const { db, rows, records, write, retry } = await onPool();
    fakeClock();
    const written = gate();
    const step = failingOnce(() => write('attempt').then(written.wait));
    const call = db.run(() => Promise.all([outcome(retry(step)), write('other').then(written.open)]));
    await vi.advanceTimersByTimeAsync(1999);
    expect(rows).toEqual(['attempt']);
    await vi.advanceTimersByTimeAsync(1);
    expect([(await call)[0], rows]).toEqual(['boom', ['attempt', 'other']]);
    expect(records).toMatchObject([{ msg: expect.stringMatching(/^Work.retry is not tried again/) }]);
  });

  it('keeps the caller from committing if its savepoint cannot be released', async () => {
    const query = async (text) => (text.startsWith('RELEASE') ? fail() : { rows: [] });
    const db = new PgTransactionManager({ connect: async () => ({ query, release() {} }) });
    const { retry } = await application(db);
    await expect(db.run(() => retry(() => db.query('row')))).rejects.toMatchObject({ code: 'UNEXPECTED_ROLLBACK' });
  });

  it('commits each row exactly once, however retried, NESTED and plain calls nest and overlap', async () => {
    const { db, rows, write, retry } = await onPool();
    const { call } = fc.letrec<any>((tie) => ({
      call: fc.oneof({ maxDepth: 4, depthSize: 'xlarge' }, fc.constantFrom('write', 'write', 'pause'), {
        weight: 3,
        arbitrary: tie('group'),
      }),
      group: fc.record({
        kind: fc.constantFrom('retry', 'flaky', 'flaky', 'nested', 'together', 'together'),
        calls: fc.array(tie('call'), { minLength: 1, maxLength: 3 }),
      }),
    }));
    let commits = 0;
    const property = fc.asyncProperty(call, async (tree) => {
      const expected = new Set<string>();
      async function play(node, path) {
        if (node === 'pause') return settle();
        if (node === 'write') return write(path).then(() => expected.add(path));
        const steps = node.calls.map((each, index) => () => play(each, `${path}.${index}`));
        if (node.kind === 'together') return Promise.all(steps.map((step) => step()));
        const inOrder = () => steps.reduce((before, step) => before.then(step), Promise.resolve());
        if (node.kind === 'nested') return db.run(inOrder, NESTED);
        return retry(node.kind === 'flaky' ? failingOnce(inOrder) : inOrder);
      }
      await db.run(() => play(tree, 'row'));
      commits++;
      expect(rows.toSorted()).toEqual([...expected].sort());
    });
    await fc.assert(property, { seed: 1, numRuns: 1000 });
    expect(commits).toBe(1000);
  });
});

describe("an attempt in a transaction of the application's own manager", () => {
  it('starts from a savepoint', async () => {
    const db = new MemoryTransactions();
    const { records, retry } = await application(db);
    await db.run(() => (db.insert('outer'), retry(failingOnce((n) => db.insert(`row ${n}`)))));
    expect([db.rows, records]).toEqual([['outer', 'row 2'], []]);
  });

  it("does not undo another call's statement", async () => {
    const db = new MemoryTransactions();
    const { retry } = await application(db);
    const written = gate();
    const step = failingOnce(() => (db.insert('attempt'), written.promise));
    await db.run(() => Promise.all([outcome(retry(step)), settle().then(() => written.open(db.insert('other')))]));
    expect([step.mock.calls.length, db.rows]).toEqual([1, ['attempt', 'other']]);
  });

  it('is tried again without savepoints only if it sent nothing, and warns once otherwise', async () => {
    const db = Object.assign(new MemoryTransactions(), { savepoint: undefined });
    const { records, retry } = await application(db);
    await db.run(() => retry(failingOnce(() => {})));
    for (const _ of [1, 2]) await expect(db.run(() => retry(failingOnce(() => db.insert('row'))))).rejects.toBe(boom);
    expect(db.rows).toEqual([]);
    expect(records).toMatchObject([{ msg: expect.stringMatching(/^Work.retry is not tried again.*no savepoint/) }]);
  });
});
