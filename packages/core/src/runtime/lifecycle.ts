import { problem } from '../../../internal/problems.js';
import { isClass, isThenable } from '../../../internal/type-checks.js';
import type { BeanDefinition } from '../discovery/definition.js';
import { isInjected } from '../discovery/dependency-reader.js';
import { LISTENER } from '../events/listeners.js';
import type { Annotation } from '../metadata/annotation.js';
import { PostConstruct, PreDestroy } from '../metadata/decorators.js';
import { readMember, reflect, type MemberInfo } from '../metadata/reflect.js';
import { missingHook } from '../plan/checks.js';
import { ProblemError } from '../problems/problem.js';
import { Scheduled } from '../scheduling/scheduled.js';

/** An instance that has been started, and so must be closed. */
export interface StartedBean {
  readonly bean: BeanDefinition;
  readonly target: object;
}

/** The methods that start an instance: a superclass's first, and the init method last. */
export function initHooks(bean: BeanDefinition, target: object): Function[] {
  if (bean.madeBy === 'class' && bean.class?.members.length === 0 && !(bean.initMethod ?? bean.destroyMethod))
    return [];
  // A misspelled destroy method should fail now, not at shutdown.
  namedHook(bean, target, bean.destroyMethod);
  if (bean.madeBy === 'factory') checkDeclared(bean, target);
  return distinct([...annotatedHooks(bean, target, PostConstruct), namedHook(bean, target, bean.initMethod)]);
}

/** Whether an init hook has left work to wait for. A fluent one returns its bean, which may itself have a `then`. */
export function isPending(outcome: unknown, target: object): outcome is PromiseLike<unknown> {
  return outcome !== target && isThenable(outcome);
}

/** The methods that close an instance: a subclass's first, and the standard dispose method last. */
export function destroyHooks({ bean, target }: StartedBean): Function[] {
  const disposable = target as Partial<AsyncDisposable & Disposable>;
  const dispose = disposable[Symbol.asyncDispose] ?? disposable[Symbol.dispose];
  return distinct([
    ...annotatedHooks(bean, target, PreDestroy).reverse(),
    namedHook(bean, target, bean.destroyMethod),
    dispose,
  ]);
}

function membersOf(bean: BeanDefinition, target: object): readonly MemberInfo[] {
  if (bean.madeBy === 'class' && bean.class) return bean.class.members;
  const type: unknown = Object.getPrototypeOf(target)?.constructor;
  return isClass(type) ? reflect(type).members : [];
}

/** The plan knows only the class that a factory declares, and has missed the fields, jobs and listeners of a subclass. */
function checkDeclared(bean: BeanDefinition, target: object): void {
  for (const member of membersOf(bean, target)) {
    if (bean.class?.lineage.includes(member.declaredBy)) continue;
    const { name } = target.constructor;
    if (Scheduled.on(member) ?? LISTENER.on(member)) {
      const message = `The factory returned a ${name} without declaring that class, so its job or listener ${String(member.name)}() would never run.`;
      const remedy = `Declare it, as in @Bean({ provides: ${name} }).`;
      throw new ProblemError(problem('UNKNOWN_TYPE', bean.place, message, remedy));
    }
    if (!isInjected(member) || readMember(target, member) !== undefined) continue;
    const message = `The factory returned a ${name}, whose field ${String(member.name)} must be injected, but it does not declare that class.`;
    const remedy = `Declare it, as in @Bean({ provides: ${name} }), or set the field in the factory.`;
    throw new ProblemError(problem('UNKNOWN_TYPE', bean.place, message, remedy));
  }
}

function annotatedHooks(bean: BeanDefinition, target: object, annotation: Annotation): unknown[] {
  return membersOf(bean, target)
    .filter((member) => annotation.on(member))
    .map((member) => readMember(target, member));
}

function namedHook(bean: BeanDefinition, target: object, name: string | undefined): unknown {
  if (name === undefined) return undefined;
  const hook = readMember(target, { name });
  if (typeof hook !== 'function')
    throw new ProblemError(missingHook(bean, name, Object.getOwnPropertyNames(Object.getPrototypeOf(target) ?? {})));
  return hook;
}

function distinct(hooks: unknown[]): Function[] {
  return hooks.filter((hook, index): hook is Function => typeof hook === 'function' && hooks.indexOf(hook) === index);
}
