import type { Propagation } from '@mini/aop';
import { expect, it } from 'vitest';
import { outcomeOf } from './memory-transactions.js';

interface Database {
  run(work: () => unknown, propagation: Propagation): Promise<unknown>;
  write(text: string): PromiseLike<unknown>;
  /** The rows that another connection sees, in order. */
  stored(): Promise<string[]>;
}

/**
 * The tests of the seven propagations, for one way of running work in a transaction. With `hasOneWriter`, those that
 * write beside a transaction must fail instead.
 */
export function testPropagations({ run, write, stored }: Database, { hasOneWriter = false } = {}) {
  const isRefused = (propagation) => hasOneWriter && ['REQUIRES_NEW', 'NOT_SUPPORTED'].includes(propagation);
  const boom = new Error('boom');
  const writeAndFail = (text) => async () => {
    await write(text);
    throw boom;
  };

  it.each<[Propagation, string[], string]>([
    ['REQUIRED', [], 'boom'],
    ['REQUIRES_NEW', [], 'boom'],
    ['NESTED', [], 'boom'],
    ['SUPPORTS', ['a'], 'boom'],
    ['NOT_SUPPORTED', ['a'], 'boom'],
    ['NEVER', ['a'], 'boom'],
    ['MANDATORY', [], 'must be called in a transaction'],
  ])('%s, failing on its own, leaves %j', async (propagation, rows, message) => {
    const call = run(writeAndFail('a'), propagation);
    await expect(call).rejects.toThrow(message);
    if (propagation === 'MANDATORY') expect(await outcomeOf(call)).toBe('TRANSACTION_REQUIRED');
    expect(await stored()).toEqual(rows);
  });

  it.each<[Propagation, string[]]>([
    ['REQUIRED', []],
    ['REQUIRES_NEW', ['inner']],
    ['NESTED', []],
    ['SUPPORTS', []],
    ['NOT_SUPPORTED', ['inner']],
    ['MANDATORY', []],
    ['NEVER', []],
  ])('%s, inside a transaction that then fails, leaves %j', async (propagation, rows) => {
    const outer = run(() => run(() => write('inner'), propagation).then(writeAndFail('outer')), 'REQUIRED');
    if (propagation === 'NEVER') expect(await outcomeOf(outer)).toBe('TRANSACTION_FORBIDDEN');
    else if (isRefused(propagation)) await expect(outer).rejects.toThrow(/has one connection|SQLITE_BUSY|Failed query/);
    else await expect(outer).rejects.toBe(boom);
    expect(await stored()).toEqual(isRefused(propagation) ? [] : rows);
  });

  it.each<[Propagation, string[], string]>([
    ['REQUIRED', [], 'UNEXPECTED_ROLLBACK'],
    ['SUPPORTS', [], 'UNEXPECTED_ROLLBACK'],
    ['MANDATORY', [], 'UNEXPECTED_ROLLBACK'],
    ['REQUIRES_NEW', ['outer'], 'committed'],
    ['NESTED', ['outer'], 'committed'],
    ['NOT_SUPPORTED', ['inner', 'outer'], 'committed'],
    ['NEVER', ['outer'], 'committed'],
  ])('%s, failing inside a transaction that catches it, leaves %j', async (propagation, rows, outcome) => {
    const outer = run(() => run(writeAndFail('inner'), propagation).catch(() => write('outer')), 'REQUIRED');
    expect(await outcomeOf(outer)).toBe(outcome);
    expect(await stored()).toEqual(isRefused(propagation) ? ['outer'] : rows);
  });
}
