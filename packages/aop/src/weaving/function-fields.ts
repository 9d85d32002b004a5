import type { ClassInfo, MethodInfo, Problem } from '@mini/core';
import { getOrCreate } from '../../../internal/memoize.js';
import { listOf } from '../../../internal/names.js';
import { problem } from '../../../internal/problems.js';
import { isArrowFunction, sourceOf, sourceTokens } from '../../../internal/source-tokens.js';
import { isCallable } from './advisable-methods.js';

const verdicts = new WeakMap<Function, boolean>();

/** The functions in an object's own enumerable properties, described as if they were methods. */
export function ownFunctions(instance: object, info: ClassInfo): MethodInfo[] {
  const functions: MethodInfo[] = [];
  for (const name of Object.keys(instance)) {
    const implementation: unknown = Object.getOwnPropertyDescriptor(instance, name)?.value;
    if (isCallable(implementation)) functions.push(info.methodFor(name, implementation));
  }
  return functions;
}

/**
 * Whether an object literal's property was written as a method, and is not an arrow function or a function from
 * elsewhere.
 */
export function isLiteralMethod({ name, implementation }: MethodInfo): boolean {
  return implementation.name === name && Object.keys(implementation).length === 0 && !isArrowFunction(implementation);
}

/** Whether a function in a field needs the unwrapped bean as `this`: it is a method's alias, or reads `#private`. */
export function needsRealObject(field: Function, instance: object): boolean {
  return getOrCreate(verdicts, field, () => isInherited(field, instance) || readsPrivateMember(field));
}

/** The warning for functions that a pointcut matches, but that cannot be advised because they are not methods. */
export function unadvisedFunctions(
  place: string,
  aspect: string,
  names: readonly string[],
  isBeanItself: boolean,
): Problem {
  const listed = listOf(names);
  if (isBeanItself) {
    const message = `The aspect "${aspect}" would match ${listed}, but the bean is itself a function, which is not advised.`;
    const remedy = `Advise the beans that use it, and leave it out of the pointcut: && !bean(${place})`;
    return problem('FUNCTION_FIELD', place, message, remedy);
  }
  const message =
    names.length === 1
      ? `The aspect "${aspect}" would match it, but it is a function in a field, which is not advised.`
      : `The aspect "${aspect}" would match ${listed}, but they are functions in fields, which are not advised.`;
  const remedy = `Make it a method, ${names[0]}() { … }, or leave it out of the pointcut.`;
  return problem('FUNCTION_FIELD', place, message, remedy);
}

function isInherited(field: Function, object: object): boolean {
  const prototype: object | null = Object.getPrototypeOf(object);
  if (prototype === null || prototype === Object.prototype) return false;
  const holdsIt = (key: string | symbol): boolean => Object.getOwnPropertyDescriptor(prototype, key)?.value === field;
  return Reflect.ownKeys(prototype).some(holdsIt) || isInherited(field, prototype);
}

function readsPrivateMember(field: Function): boolean {
  if (!sourceOf(field).includes('#') || isArrowFunction(field)) return false;
  return [...sourceTokens(field)].some(({ type }) => type === 'PrivateIdentifier');
}
