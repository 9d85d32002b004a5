import { vi } from 'vitest';
import { recordingLogger, start } from './context.js';

export const boom = new TypeError('boom');

export class Work {
  echo(value?) {
    return value;
  }
  login(user, password, ..._tokens) {
    return { user, accessToken: password };
  }
  clear(list) {
    list.length = 0;
  }
  async run(step) {
    return step();
  }
}

/** Starts a context with one aspect, named `a`, of the given kind. */
export async function using(use, options = {}, beans: any[] = [Work], pointcut = 'execution(* *(..))') {
  const { records, logger, bean } = recordingLogger('info');
  const keys = Object.entries({ use, pointcut, ...options }).map(([key, value]) => [`aspect.a.${key}`, value]);
  const context = await start({ beans: [...beans, bean], properties: Object.fromEntries(keys) });
  return { records, logger, context, work: context.getBean(Work) };
}

export const failing = (error: unknown = boom) => vi.fn(() => Promise.reject(error));
