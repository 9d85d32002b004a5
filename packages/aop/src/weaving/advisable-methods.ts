import { Bean, PostConstruct, PreDestroy, type BeanInfo, type ClassInfo, type MethodInfo } from '@mini/core';
import { isClassSyntax } from '../../../internal/source-tokens.js';
import { isClass, isObject } from '../../../internal/type-checks.js';

export type BeanDescription = Pick<BeanInfo, 'name'> & Partial<Pick<BeanInfo, 'initMethod' | 'destroyMethod'>>;

/** The container itself calls the methods that have these decorators, so they are never advised. */
const CONTAINER_HOOKS = [PostConstruct, PreDestroy, Bean];

/** The methods of a class that can be advised. */
export function advisableMethods(info: ClassInfo, bean: BeanDescription): MethodInfo[] {
  return info.methods.filter(
    (method) => isCallable(method.implementation) && !isLifecycleMethod(method.name, bean) && !isContainerHook(method),
  );
}

function isContainerHook(method: MethodInfo): boolean {
  if (method.marks.length > 0 && CONTAINER_HOOKS.some((hook) => hook.on(method))) return true;
  return method.overrides !== undefined && isContainerHook(method.overrides);
}

export function isLifecycleMethod(name: string, { initMethod, destroyMethod }: BeanDescription): boolean {
  return name === initMethod || name === destroyMethod;
}

/** Whether a value is a function to call, and not a class or a constructor function with prototype members. */
export function isCallable(value: unknown): value is Function {
  if (typeof value !== 'function') return false;
  if (!isClass(value) || Symbol.toStringTag in value) return true;
  const prototype: unknown = value.prototype;
  if (!isObject(prototype)) return true;
  const isBare =
    Object.getPrototypeOf(prototype) === Object.prototype &&
    Reflect.ownKeys(prototype).every((key) => key === 'constructor');
  return isBare && !isClassSyntax(value);
}
