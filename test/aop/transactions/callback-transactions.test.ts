import { CallbackTransactionManager, prismaTransactions } from '@mini/aop';
import { expect, it } from 'vitest';

const boom = new Error('boom');

/** A library whose client and transactions have the same shape, and which notes who sent what. */
function library(name: string, sent: string[]) {
  const send = async (text) => void sent.push(`${name}: ${text}`);
  const client = Object.assign((text) => send(text), {
    tables: Object.freeze({ notes: { add: send } }),
    async transaction(work) {
      await send('begin');
      await work(library('transaction', sent)).catch((error) => send('rollback').then(() => Promise.reject(error)));
      await send('commit');
    },
  });
  return client;
}

function managed() {
  const sent: string[] = [];
  const client = library('client', sent);
  const manager = new CallbackTransactionManager(client, {
    transaction: (work) => client.transaction(work),
    execute: (transaction, sql) => transaction(sql.replace(/ mini_\d+/, '')),
  });
  return { sent, manager, db: manager.db };
}

it('sends each call, at any depth, to the transaction of its caller', async () => {
  const { sent, manager, db } = managed();
  const { add } = db.tables.notes;
  await add('a');
  await manager.run(() => add('b').then(() => db('c')));
  expect(sent).toEqual([
    'client: a',
    'client: begin',
    'transaction: b',
    'transaction: c',
    'transaction: SELECT 1',
    'client: commit',
  ]);
});

it("makes the library's own transaction a savepoint", async () => {
  const { sent, manager, db } = managed();
  await expect(manager.run(() => db.transaction(() => Promise.reject(boom)))).rejects.toBe(boom);
  expect(sent).toEqual([
    'client: begin',
    'transaction: SAVEPOINT',
    'transaction: ROLLBACK TO SAVEPOINT',
    'transaction: RELEASE SAVEPOINT',
    'client: rollback',
  ]);
});

it('refuses a mode that the adapter does not claim', async () => {
  await expect(managed().manager.run(() => {}, { isolation: 'serializable' })).rejects.toThrow('serializable');
});

it.each([
  [() => Promise.reject(boom), 'boom'],
  [async () => {}, 'without calling its callback'],
  [(work) => work(), 'must give work an object'],
])('fails when the library does not begin', async (transaction, message) => {
  const manager = new CallbackTransactionManager({}, { transaction, execute: async () => {} });
  await expect(manager.run(() => {})).rejects.toThrow(message);
});

it('refuses a second transaction on the object of one that is open', async () => {
  const shared = {};
  const manager = new CallbackTransactionManager({}, { transaction: (work) => work(shared), execute: async () => {} });
  const second = () => manager.run(() => {}, { propagation: 'REQUIRES_NEW' });
  await manager.run(() => expect(second()).rejects.toThrow("that transaction's alone"));
  await second();
});

it('fails, and does not hang, when the library calls back again after a conflict', async () => {
  const transaction = (work) => work({}).then(() => work({}));
  const manager = new CallbackTransactionManager({}, { transaction, execute: async () => {} });
  await expect(manager.run(() => {})).rejects.toMatchObject({ code: 'UNEXPECTED_ROLLBACK' });
});

it('names the option that Prisma needs where MySQL cannot prepare a savepoint', async () => {
  const unprepared = { code: 'P2010', meta: { driverAdapterError: { cause: { originalCode: '1295' } } } };
  const $executeRawUnsafe = async (sql) => sql.startsWith('SAVEPOINT') && Promise.reject(unprepared);
  const manager = prismaTransactions({ $transaction: (work: any) => work({ $executeRawUnsafe }) });
  await expect(manager.run(() => manager.run(() => {}, { propagation: 'NESTED' }))).rejects.toThrow('useTextProtocol');
});
