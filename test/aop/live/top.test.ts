import { afterEach, expect, it, vi } from 'vitest';
import { start } from '../../support/context.js';
import { profiled, useOwnTemporaryFolder } from '../../support/live.js';
import { gate, never, settle } from '../support.js';

useOwnTemporaryFolder();
afterEach(() => void vi.useRealTimers());

class Work {
  async outer(step) {
    return step();
  }
  async middle(step) {
    return step();
  }
  async inner(step) {
    return step();
  }
  compute(step) {
    return step();
  }
}

const pass = (milliseconds) => void vi.advanceTimersByTime(milliseconds);

/** Gives `[count, total, own, busy]` for each method, on a clock that moves only with `pass`. */
async function figuresOf(scenario: (work: Work) => Promise<unknown>) {
  const work = (await start({ beans: [Work], properties: { 'aop.live': true } })).getBean(Work);
  vi.useFakeTimers({ toFake: ['performance'] });
  const figures = Object.values(await profiled(() => scenario(work)));
  return Object.fromEntries(
    figures.map(({ signature, count, totalMs, ownMs, busyMs }) => [
      signature.slice(5),
      [count, totalMs, ownMs, busyMs],
    ]),
  );
}

/** Lets time pass outside every call, and then opens a gate. */
async function later(milliseconds, { open }) {
  await settle();
  pass(milliseconds);
  open();
  await settle();
}

it('takes from a call the time in which any call below it was open, and not their sum', async () => {
  const figures = await figuresOf(async (work) => {
    const [start, first, second] = [gate(), gate(), gate()];
    const done = work.outer(() =>
      start.wait().then(() => Promise.all([first, second].map(({ wait }) => work.inner(wait)))),
    );
    await later(5, start);
    await later(30, first);
    await later(10, second);
    await done;
  });
  expect(figures).toEqual({ inner: [2, 70, 70, 0], outer: [1, 45, 5, 0] });
});

it('counts a call as below its caller’s caller once its caller has ended', async () => {
  const figures = await figuresOf(async (work) => {
    const [left, last] = [gate(), gate()];
    const done = work.outer(() => work.middle(() => void work.inner(left.wait)).then(last.wait));
    await later(20, left);
    await later(7, last);
    await done;
  });
  expect(figures).toEqual({ inner: [1, 20, 20, 0], outer: [1, 27, 7, 0], middle: [1, 0, 0, 0] });
});

it('tells a method that holds the thread from one that waits beside it', async () => {
  const figures = await figuresOf(async (work) => {
    const waiting = gate();
    const done = work.inner(waiting.wait);
    await work.outer(async () => {
      pass(1);
      await settle();
      pass(40);
      await new Promise((resolve) => setTimeout(() => resolve(pass(50))));
      work.compute(() => pass(9));
    });
    waiting.open();
    await done;
  });
  expect(figures).toEqual({ inner: [1, 100, 100, 0], outer: [1, 100, 91, 91], compute: [1, 9, 9, 9] });
});

it('shows the time so far of a call that hangs', async () => {
  const figures = await figuresOf(async (work) => {
    void work.outer(() => work.inner(never));
    pass(30);
  });
  expect(figures).toEqual({ inner: [0, 30, 30, 0], outer: [0, 30, 0, 0] });
});

it('charges nobody for a timer that has outlived its call', async () => {
  const figures = await figuresOf((work) => new Promise((end) => work.compute(() => setTimeout(() => end(pass(50))))));
  expect(figures).toEqual({ compute: [1, 0, 0, 0] });
});

it('lists the methods by own time, with their errors', async () => {
  const work = (await start({ beans: [Work], properties: { 'aop.live': true } })).getBean(Work);
  vi.useFakeTimers({ toFake: ['performance'] });
  const fail = () => Promise.reject(pass(8));
  const figures = await profiled(() => work.outer(() => work.inner(fail).catch(() => pass(2))));
  expect(Object.values(figures)).toEqual([
    { signature: 'Work.inner', count: 1, errors: 1, totalMs: 8, ownMs: 8, busyMs: 8 },
    { signature: 'Work.outer', count: 1, errors: 0, totalMs: 10, ownMs: 2, busyMs: 2 },
  ]);
});
