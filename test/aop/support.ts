import { Timings, TransactionManager } from '@mini/aop';
import type { ApplicationContext } from '@mini/core';
import { onTestFinished, vi } from 'vitest';
import { recordingLogger, start } from '../support/context.js';

export const boom = new Error('boom');
export const WEAVINGS = ['proxy', 'inline'];
export const never = () => new Promise<never>(() => {});
export const fail = () => Promise.reject(boom);

/** A promise that the test settles. */
export function gate<T = any>() {
  let open!: (value?: T) => void;
  let reject!: (error: unknown) => void;
  const promise = new Promise<T>((...settle) => ([open, reject] = settle as any));
  return { promise, open, reject, wait: () => promise };
}

/** Lets everything run that waits for no timer. */
export const settle = () => new Promise((resolve) => setImmediate(resolve));

export function fakeClock() {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date', 'performance'] });
  onTestFinished(() => void vi.useRealTimers());
}

/** What a call gave, or its error's code or message. */
export const outcome = (call: Promise<unknown>) => call.catch((error) => error.code ?? error.message);

export class Steps {
  async run(step) {
    return step();
  }
  async other(step) {
    return step();
  }
}

/** The keys of one aspect, by default on every method of `Steps`. */
export function aspect(use: string, options = {}, name = use.replace('-', '')) {
  const keys = Object.entries({ use, pointcut: 'execution(* *..Steps.*(..))', ...options });
  return Object.fromEntries(keys.map(([key, value]) => [`aspect.${name}.${key}`, value]));
}

export async function application<T>(type: new () => T, properties = {}, beans: any[] = []) {
  const { records, bean } = recordingLogger('info');
  const context = await start({ beans: [type, ...beans, bean], properties });
  return { context, records, bean: context.getBean(type) as T };
}

/** The value of the series of a metric whose labels hold that text. */
export function counted(context: ApplicationContext, metric: string, label = '') {
  const lines = context.getBean(Timings).prometheus().split('\n');
  return lines
    .filter((line) => line.startsWith(metric) && line.includes(label))
    .reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
}

/** A database of one table, whose transactions keep their writes to themselves until they commit. */
export class Database extends TransactionManager<Map<unknown, unknown>> {
  rows = new Map<unknown, unknown>();
  events: string[] = [];
  begin() {
    this.events.push('begin');
    return new Map();
  }
  commit(writes) {
    this.events.push('commit');
    for (const [key, value] of writes) this.rows.set(key, value);
  }
  rollback() {
    this.events.push('rollback');
  }
  override async savepoint(writes) {
    const before = [...writes];
    const rollback = () => {
      writes.clear();
      for (const [key, value] of before) writes.set(key, value);
    };
    return { release() {}, rollback };
  }
  read(key) {
    return this.current?.get(key) ?? this.rows.get(key);
  }
  write(key, value) {
    (this.current ?? this.rows).set(key, value);
  }
}
