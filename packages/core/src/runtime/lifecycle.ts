import type { Definition } from '../discovery/definition.js';
import type { Annotation } from '../metadata/annotation.js';
import { Marks, PostConstruct, PreDestroy } from '../metadata/decorators.js';
import { readMember, reflect, type MemberInfo } from '../metadata/reflect.js';
import { isClass } from '../metadata/token.js';
import { missingHook } from '../plan/checks.js';
import { masked } from '../problems/foreign-error.js';
import { messageOf, ProblemError } from '../problems/problem.js';

/** An instance that has been started, and so must be closed. */
export interface Started {
  readonly bean: Definition;
  readonly target: object;
}

export function isObject(value: unknown): value is object {
  return (typeof value === 'object' && value !== null) || typeof value === 'function';
}

/** The methods that start an instance: a superclass's first, and the init method last. */
export function initHooks(bean: Definition, target: object): Function[] {
  if (bean.madeBy === 'class' && bean.class!.members.length === 0 && !(bean.initMethod ?? bean.destroyMethod))
    return [];
  // A misspelled destroy method should fail now, not at shutdown.
  namedHook(bean, target, bean.destroyMethod);
  if (bean.madeBy === 'factory') checkInjected(bean, target);
  return distinct([...annotatedHooks(bean, target, PostConstruct), namedHook(bean, target, bean.initMethod)]);
}

/** The methods that close an instance: a subclass's first, and the standard dispose method last. */
export function destroyHooks({ bean, target }: Started): Function[] {
  const disposable = target as Partial<AsyncDisposable & Disposable>;
  const dispose = disposable[Symbol.asyncDispose] ?? disposable[Symbol.dispose];
  return distinct([
    ...annotatedHooks(bean, target, PreDestroy).reverse(),
    namedHook(bean, target, bean.destroyMethod),
    dispose,
  ]);
}

/** Closes each instance in turn, whatever fails, and then throws all that did. */
export async function closeAll(next: () => Started | undefined, mask: (text: string) => string): Promise<void> {
  const failures: { name: string; error: unknown }[] = [];
  for (let started = next(); started; started = next()) {
    for (const hook of destroyHooks(started)) {
      try {
        await hook.call(started.target);
      } catch (error) {
        failures.push({ name: started.bean.name, error: masked(error, mask) });
      }
    }
  }
  if (failures.length === 0) return;
  const lines = failures.map(({ name, error }) => `\n  ${name}: ${messageOf(error)}`);
  throw new AggregateError(
    failures.map(({ error }) => error),
    `Closing failed for these beans; the rest are closed.${lines.join('')}`,
  );
}

function membersOf(bean: Definition, target: object): readonly MemberInfo[] {
  if (bean.madeBy === 'class') return bean.class!.members;
  const type: unknown = Object.getPrototypeOf(target)?.constructor;
  return isClass(type) ? reflect(type).members : [];
}

/** The plan knows only the class that a factory declares, so the fields that a subclass adds have not been injected. */
function checkInjected(bean: Definition, target: object): void {
  for (const member of membersOf(bean, target)) {
    if (!(Marks.autowired.on(member) ?? Marks.value.on(member)) || bean.class?.lineage.includes(member.declaredBy))
      continue;
    if (readMember(target, member) !== undefined) continue;
    const { name } = target.constructor;
    throw new ProblemError({
      code: 'UNKNOWN_TYPE',
      place: bean.place,
      message: `The factory returned a ${name}, whose field ${String(member.name)} must be injected, but it does not declare that class.`,
      remedy: `Declare it, as in @Bean({ provides: ${name} }), or set the field in the factory.`,
    });
  }
}

function annotatedHooks(bean: Definition, target: object, annotation: Annotation): unknown[] {
  return membersOf(bean, target)
    .filter((member) => annotation.on(member))
    .map((member) => readMember(target, member));
}

function namedHook(bean: Definition, target: object, name: string | undefined): unknown {
  if (name === undefined) return undefined;
  const hook = readMember(target, { name });
  if (typeof hook !== 'function')
    throw new ProblemError(missingHook(bean, name, Object.getOwnPropertyNames(Object.getPrototypeOf(target) ?? {})));
  return hook;
}

function distinct(hooks: unknown[]): Function[] {
  return hooks.filter((hook, index): hook is Function => typeof hook === 'function' && hooks.indexOf(hook) === index);
}
