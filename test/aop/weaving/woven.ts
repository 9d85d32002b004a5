import { weave, type Weaving } from '@mini/aop';
import { recordingLogger, start } from '../../support/context.js';

export const ALL = 'execution(* *(..))';

export class Counter {
  #count = 0;
  label = 'counter';
  get count() {
    return this.#count;
  }
  set count(value) {
    this.#count = value;
  }
  add(step, _unused?) {
    return (this.#count += step);
  }
  twice() {
    this.add(1);
    return this.add(1);
  }
  self() {
    return this;
  }
  async later() {
    return this.self();
  }
  *[Symbol.iterator]() {
    yield this.#count;
  }
}

export function wovenBy(weaving: Weaving) {
  /** Weaves every method, and lists the calls that were advised. */
  function traced<T extends object>(target: T) {
    const calls: string[] = [];
    const before = ({ methodName }) => void calls.push(methodName);
    return { calls, bean: weave(target, [{ pointcut: ALL, before, after() {} }], { weaving }) };
  }

  async function application(beans, pointcut = ALL, options = {}) {
    const calls: string[] = [];
    class Tracer {
      before({ beanName, methodName }) {
        calls.push(`${beanName}.${methodName}`);
      }
    }
    const { records, bean } = recordingLogger();
    const properties = {
      'aop.weaving': weaving,
      'aspect.t.pointcut': pointcut,
      'aspect.t.class': 'tracer',
      ...options,
    };
    return { calls, records, context: await start({ beans: [...beans, Tracer, bean], properties }) };
  }

  return { traced, application };
}
