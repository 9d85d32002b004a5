import { Bean, PostConstruct, PreDestroy, type BeanInfo, type ClassInfo, type MethodInfo } from '@mini/core';

export type Subject = Pick<BeanInfo, 'name'> & Partial<Pick<BeanInfo, 'initMethod' | 'destroyMethod'>>;

/** The container calls these itself. */
const CONTAINER_HOOKS = [PostConstruct, PreDestroy, Bean];

/** The methods of a class that can be advised. */
export function advisableMethods(info: ClassInfo, bean: Subject): MethodInfo[] {
  return info.methods.filter((method) => !isLifecycleMethod(method.name, bean) && !isContainerHook(method));
}

function isContainerHook(method: MethodInfo): boolean {
  if (method.marks.length > 0 && CONTAINER_HOOKS.some((hook) => hook.on(method))) return true;
  return method.overrides !== undefined && isContainerHook(method.overrides);
}

export function isLifecycleMethod(name: string, { initMethod, destroyMethod }: Subject): boolean {
  return name === initMethod || name === destroyMethod;
}

/** The functions in an object's own enumerable properties, described as if they were methods. */
export function ownFunctions(instance: object, info: ClassInfo): MethodInfo[] {
  const functions: MethodInfo[] = [];
  for (const name of Object.keys(instance)) {
    const implementation: unknown = Object.getOwnPropertyDescriptor(instance, name)?.value;
    if (isCallable(implementation)) functions.push(info.methodFor(name, implementation));
  }
  return functions;
}

/** An object literal has nowhere but its own properties to keep methods. Arrow functions and borrowed ones are fields. */
export function isLiteralMethod({ name, implementation, declaredBy }: MethodInfo): boolean {
  if (declaredBy !== Object || Object.keys(implementation).length > 0) return false;
  const head = /^(?:async\b\s*)?(?:\*\s*)?(["']?[\p{ID_Continue}$]*)["']?\s*(=>)?/u.exec(sourceOf(implementation))!;
  const isArrow = head[2] !== undefined || (head[1] === '' && /^(async\s*)?\(/.test(sourceOf(implementation)));
  return !isArrow && implementation.name === name;
}

/** A function, and not a class. */
export function isCallable(value: unknown): value is Function {
  return typeof value === 'function' && !sourceOf(value).startsWith('class ');
}

export function sourceOf(fn: Function): string {
  return Function.prototype.toString.call(fn);
}
