import { PgTransactionManager } from '@mini/aop';
import { EventEmitter } from 'node:events';
import { describe, expect, it, vi } from 'vitest';
import { boom, fail, gate, outcome } from '../support.js';

const NESTED = { propagation: 'NESTED' } as const;

/** A manager on a pool of one connection, which notes what it is sent and fails the first statement named `failing`. */
function onOneConnection(failing?: string) {
  const sent: string[] = [];
  const client = Object.assign(new EventEmitter(), {
    release: vi.fn(),
    async query(text) {
      const statement = text.replace(/ mini_\d+/, '');
      const fails = statement === failing && !sent.includes(statement);
      sent.push(statement);
      return fails ? fail() : { rows: [] };
    },
  });
  return { sent, client, db: new PgTransactionManager({ connect: async () => client }) };
}

describe('a connection', () => {
  it.each<[string, (db: PgTransactionManager) => Promise<unknown>]>([
    ['select 1', (db) => db.query('select 1')],
    ['BEGIN', (db) => db.run(() => {})],
    ['SET TRANSACTION READ ONLY', (db) => db.run(() => {}, { readOnly: true })],
    ['COMMIT', (db) => db.run(() => {})],
    ['ROLLBACK', (db) => db.run(() => db.setRollbackOnly())],
  ])('is discarded if %s fails, and reused otherwise', async (statement, use) => {
    const { db, client } = onOneConnection(statement);
    await expect(use(db)).rejects.toBe(boom);
    await use(db);
    expect(client.release.mock.calls).toEqual([[true], [false]]);
  });

  it('has an error listener only while it is checked out', async () => {
    const { db, client } = onOneConnection();
    const listeners = () => client.listenerCount('error');
    expect([await db.run(listeners), await db.run(listeners), listeners()]).toEqual([1, 1, 0]);
  });
});

describe('a savepoint', () => {
  it('that cannot be rolled back to keeps the outer call from committing', async () => {
    const { db, sent } = onOneConnection('ROLLBACK TO SAVEPOINT');
    const onRollbackError = vi.fn();
    const outer = db.run(() => outcome(db.run(fail, { ...NESTED, onRollbackError })));
    await expect(outer).rejects.toMatchObject({ code: 'UNEXPECTED_ROLLBACK', cause: boom });
    expect(sent).toEqual(['BEGIN', 'SAVEPOINT', 'ROLLBACK TO SAVEPOINT', 'ROLLBACK']);
    expect(onRollbackError.mock.calls).toEqual([[boom]]);
  });

  it('that cannot be rolled back to lets nothing more be sent', async () => {
    const { db, sent } = onOneConnection('ROLLBACK TO SAVEPOINT');
    const outer = db.run(() => db.run(fail, { ...NESTED, onRollbackError() {} }).catch(() => db.query('insert')));
    await expect(outer).rejects.toMatchObject({ code: 'TRANSACTION_ENDED', cause: boom });
    expect(sent).not.toContain('insert');
  });

  it('that cannot be released is rolled back to, so that the outer call can go on', async () => {
    const { db, sent } = onOneConnection('RELEASE SAVEPOINT');
    expect(await db.run(() => outcome(db.run(() => {}, NESTED)))).toBe('boom');
    expect(sent.slice(2)).toEqual(['RELEASE SAVEPOINT', 'ROLLBACK TO SAVEPOINT', 'RELEASE SAVEPOINT', 'COMMIT']);
  });

  /** Commits a transaction while its NESTED call waits, and only then lets that call end. */
  async function outliveCommit(db: PgTransactionManager, atStart: () => unknown, atEnd: () => unknown) {
    const [begun, committed] = [gate(), gate()];
    let nested;
    await db.run(async () => {
      nested = outcome(db.run(() => (atStart(), begun.open(), committed.promise.then(atEnd)), NESTED));
      await begun.promise;
    });
    committed.open();
    return nested;
  }

  it.each([
    ['fails', fail, 'boom'],
    ['succeeds', () => {}, 'TRANSACTION_ENDED'],
  ])('that outlives the commit sends nothing on the returned connection when its call %s', async (_, end, error) => {
    const { db, sent } = onOneConnection();
    expect(await outliveCommit(db, () => {}, end)).toBe(error);
    expect(sent).toEqual(['BEGIN', 'SAVEPOINT', 'COMMIT']);
  });

  it('that outlives the commit never runs its afterCommit work', async () => {
    const { db } = onOneConnection();
    const work = vi.fn();
    await outliveCommit(db, () => db.afterCommit(work), fail);
    expect(work).not.toHaveBeenCalled();
  });

  it('whose turn comes after the commit becomes a transaction of its own', async () => {
    const { db, sent } = onOneConnection();
    const [begun, committed] = [gate(), gate()];
    let queued;
    await db.run(async () => {
      void outcome(db.run(() => (begun.open(), committed.promise), NESTED));
      queued = db.run(() => db.query('insert'), NESTED);
      await begun.promise;
    });
    committed.open();
    await queued;
    expect(sent).toEqual(['BEGIN', 'SAVEPOINT', 'COMMIT', 'BEGIN', 'insert', 'COMMIT']);
  });
});
