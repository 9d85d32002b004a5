import { problem } from '../../../internal/problems.js';
import { CURRENT_BEAN } from '../../../internal/shared-keys.js';
import type { BeanDefinition } from '../discovery/definition.js';
import { ProblemError } from '../problems/problem.js';

/** An object that passes each use on to whatever `instance` gives at that moment. */
export function standIn(bean: BeanDefinition, instance: () => unknown): object {
  const type = bean.class?.type;
  const current = (): object => {
    const target = instance();
    if (typeof target === 'object' && target !== null && !Array.isArray(target)) return target;
    const message = 'It is injected through a stand-in, which cannot pass for a primitive, an array or a function.';
    const remedy = 'Make the bean an object that holds the value.';
    throw new ProblemError(problem('INVALID_BEAN', bean.place, message, remedy));
  };
  const shell = Object.create(type?.prototype ?? Object.prototype) as object;
  const methods = new Map<string | symbol, Function>();

  // Methods must run on the real object, or its #private members are out of reach.
  const methodNamed = (key: string | symbol): Function => {
    if (!methods.has(key)) {
      methods.set(key, (...args: unknown[]) => {
        const target = current();
        const result: unknown = Reflect.apply(Reflect.get(target, key), target, args);
        return result === target ? proxy : result;
      });
    }
    return methods.get(key)!;
  };

  const proxy: object = new Proxy(shell, {
    get(_, key) {
      if (key === CURRENT_BEAN) return current();
      // Awaiting a stand-in, or looking for its dispose method, is no use of the bean.
      if ((key === 'then' || key === Symbol.dispose || key === Symbol.asyncDispose) && !(key in shell))
        return undefined;
      if (key === 'constructor' && type) return type;
      const target = current();
      const value: unknown = Reflect.get(target, key);
      const isField = Object.prototype.propertyIsEnumerable.call(target, key);
      return typeof value === 'function' && !isField && key !== 'constructor' ? methodNamed(key) : value;
    },
    set: (_, key, value) => Reflect.set(current(), key, value),
    has: (_, key) => Reflect.has(current(), key),
    ownKeys: () => Reflect.ownKeys(current()),
    deleteProperty: (_, key) => Reflect.deleteProperty(current(), key),
    defineProperty: (_, key, descriptor) => Reflect.defineProperty(current(), key, descriptor),
    getOwnPropertyDescriptor(_, key) {
      const descriptor = Reflect.getOwnPropertyDescriptor(current(), key);
      // A proxy may not call a property fixed that its shell lacks.
      return descriptor && { ...descriptor, configurable: true };
    },
  });
  return proxy;
}
