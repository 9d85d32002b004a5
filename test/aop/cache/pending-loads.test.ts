import { currentSignal } from '@mini/aop';
import { describe, expect, it, vi } from 'vitest';
import { counted, fail, fakeClock, never, outcome, settle } from '../support.js';
import { Caller, SET_UPS, shopsFor } from './products.js';

describe.each(SET_UPS)('a cache in %s, under %s weaving', (where, weaving) => {
  const { shop } = shopsFor(where, weaving);

  it('loads once for fifty callers at once', async () => {
    const { products, load, context } = await shop();
    const results = await Promise.all(Array.from({ length: 50 }, () => products.find(1)));
    expect(results).toEqual(Array(50).fill('product 1'));
    expect(await products.find(1)).toBe('product 1');
    expect(load).toHaveBeenCalledOnce();
    expect(['hit', 'miss'].map((result) => counted(context, 'mini_cache_requests_total', result))).toEqual([50, 1]);
  });

  it('gives an error to the callers that waited, and never keeps it', async () => {
    const { products, load } = await shop();
    load.mockImplementationOnce(fail);
    expect(await Promise.all([products.find(1), products.find(1)].map(outcome))).toEqual(['boom', 'boom']);
    expect(await products.find(1)).toBe('product 1');
  });

  it("loads again for the others when the first caller's own time runs out", async () => {
    const { products, load, context } = await shop();
    fakeClock();
    load.mockImplementationOnce(() => new Promise((_, reject) => currentSignal()!.addEventListener('abort', reject)));
    const calls = [context.getBean(Caller).run(() => products.find(1)), products.find(1)].map(outcome);
    await vi.advanceTimersByTimeAsync(100);
    expect(await Promise.all(calls)).toEqual(['CALL_TIMEOUT', 'product 1']);
  });

  it('lets no new caller wait for a load whose own caller has timed out', async () => {
    const { products, load, context } = await shop();
    fakeClock();
    load.mockImplementationOnce(never);
    const first = outcome(context.getBean(Caller).run(() => products.find(1)));
    await vi.advanceTimersByTimeAsync(100);
    expect([await first, await products.find(1)]).toEqual(['CALL_TIMEOUT', 'product 1']);
  });

  it('runs the method again for a load that asks for its own key', async () => {
    const { products, load } = await shop();
    load.mockImplementationOnce(() => settle().then(async () => `again ${await products.find(1)}`));
    expect(await Promise.all([products.find(1), products.find(1)])).toEqual(Array(2).fill('again product 1'));
    expect(await products.find(1)).toBe('again product 1');
  });

  it('refuses a load that asks for its own key without end', async () => {
    const { products, load } = await shop();
    load.mockImplementation((id) => Promise.resolve().then(() => products.find(1 - id)));
    await expect(products.find(1)).rejects.toThrow(/Products.find keeps calling itself with the same key/);
  });

  it("does not deadlock two callers whose loads ask for each other's key", async () => {
    const { products, load } = await shop();
    load.mockImplementationOnce(() => settle().then(() => products.price(2)));
    load.mockImplementationOnce(() => settle().then(() => products.find(1)));
    expect(await Promise.all([products.find(1), products.price(2)])).toEqual(['product 1', 'product 1']);
  });

  it('still loads once for the loads that need one key', async () => {
    const { products, load } = await shop();
    load.mockImplementation((id) => settle().then(() => (id === 0 ? 'shared' : products.find(0))));
    expect(await Promise.all([products.find(1), products.find(2)])).toEqual(['shared', 'shared']);
    expect(load).toHaveBeenCalledTimes(3);
  });

  it("ends a caller's wait for another's load when its own time runs out", async () => {
    const { products, load, context } = await shop();
    fakeClock();
    load.mockImplementationOnce(never);
    void products.find(1);
    let wait;
    void outcome(context.getBean(Caller).run(() => (wait = outcome(products.find(1)))));
    await vi.advanceTimersByTimeAsync(100);
    expect(await wait).toBe('CALL_TIMEOUT');
  });

  it('keeps the value of a load that took minutes', async () => {
    const { products, load } = await shop();
    fakeClock();
    load.mockImplementationOnce(() => new Promise((resolve) => setTimeout(resolve, 120_000, 'slow')));
    const slow = products.find(1);
    await vi.advanceTimersByTimeAsync(90_000);
    await products.find(2);
    await vi.advanceTimersByTimeAsync(30_000);
    expect([await slow, await products.find(1)]).toEqual(['slow', 'slow']);
  });

  it('stops sharing a load that has hung for a minute, and settles its waiters on close', async () => {
    const { products, load, context } = await shop();
    fakeClock();
    load.mockImplementationOnce(never);
    void products.find(1);
    const waiter = outcome(products.find(1));
    await vi.advanceTimersByTimeAsync(60_000);
    expect(await products.find(1)).toBe('product 1');
    await context.close();
    expect(await waiter).toBe('CONTEXT_CLOSED');
  });
});
