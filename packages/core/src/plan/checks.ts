import { didYouMean } from '../../../internal/names.js';
import { problem } from '../../../internal/problems.js';
import { isAsyncFunction } from '../../../internal/type-checks.js';
import type { BeanDefinition } from '../discovery/definition.js';
import { PostConstruct } from '../metadata/decorators.js';
import { readMember } from '../metadata/reflect.js';
import type { Class } from '../metadata/token.js';
import type { Problem, Report } from '../problems/problem.js';
import type { ClassPath } from '../scan/class-path.js';
import type { Discovery } from '../scan/scan.js';

const SCOPES = ['singleton', 'prototype', 'request'];

/** Numbers the made-up names that are taken, and reports the chosen ones that are. */
export function assignNames(beans: readonly BeanDefinition[], { classPath, report }: Discovery): void {
  const owners = new Map<string, BeanDefinition>();
  const claim = (name: string, bean: BeanDefinition): void => {
    const owner = owners.get(name);
    if (owner) report.error(duplicateName(name, owner, bean, classPath));
    else owners.set(name, bean);
  };
  for (const bean of beans) {
    if (bean.anonymous) continue;
    claim(bean.name, bean);
    for (const alias of bean.aliases) claim(alias, bean);
  }
  const counts = new Map<string, number>();
  for (const bean of beans.filter(({ anonymous }) => anonymous)) {
    const count = (counts.get(bean.name) ?? Number(owners.has(bean.name))) + 1;
    counts.set(bean.name, count);
    if (count > 1) bean.name += `#${count}`;
  }
}

function duplicateName(name: string, first: BeanDefinition, second: BeanDefinition, classPath: ClassPath): Problem {
  const remedy = `Give one of them another name, as in @Component('otherName').`;
  const [firstFile, secondFile] = [first, second].map((bean) => classPath.fileOf((bean.owner ?? bean).make as Class));
  // Two classes of one name in one folder have the same place, so only their files tell them apart.
  if (first.place !== second.place || firstFile === secondFile) {
    return problem('DUPLICATE_BEAN', second.place, `The name "${name}" is taken by ${first.place}.`, remedy);
  }
  const message = `The name "${name}" is given both in ${firstFile} and in ${secondFile}.`;
  const ifStale = 'If one is what the compiler left of a renamed file, delete the output folder and build again.';
  return problem('DUPLICATE_BEAN', second.place, message, `${ifStale} ${remedy}`);
}

export function checkLifecycle(bean: BeanDefinition, report: Report): void {
  const { place, scope } = bean;
  if (!SCOPES.includes(scope)) {
    const remedy = `${didYouMean(String(scope), SCOPES)}The scopes are: ${SCOPES.join(', ')}.`;
    report.error(problem('INVALID_BEAN', place, `There is no scope "${scope}".`, remedy));
  }
  if (bean.owner && bean.owner.scope !== 'singleton') {
    const message = 'Only a singleton can have @Bean methods.';
    const remedy = 'Put @Scope on the method, not on its class.';
    report.error(problem('INVALID_BEAN', place, message, remedy));
  }
  for (const name of [bean.initMethod, bean.destroyMethod]) {
    if (name === undefined || bean.madeBy !== 'class' || !bean.class) continue;
    const methods = bean.class.methods.map((method) => method.name);
    if (!methods.includes(name)) report.error(missingHook(bean, name, methods));
  }
  if ((scope !== 'singleton' || bean.lazy) && startsAsynchronously(bean)) report.error(asyncNotAllowed(bean));
}

export function startsAsynchronously({ make, madeBy, class: info, initMethod }: BeanDefinition): boolean {
  if (isAsyncFunction(make)) return true;
  if (!info || madeBy === 'value') return false;
  const hooks = info.members.filter((member) => PostConstruct.on(member) && !member.access);
  return [...hooks, ...(initMethod ? [{ name: initMethod }] : [])].some((hook) =>
    isAsyncFunction(readMember(info.type.prototype, hook)),
  );
}

export function missingHook({ place }: BeanDefinition, name: string, methods: readonly string[]): Problem {
  const remedy = `${didYouMean(name, methods)}Correct the name of the init or destroy method.`;
  return problem('INVALID_BEAN', place, `The bean has no method "${name}".`, remedy);
}

export function asyncNotAllowed({ place, scope, lazy }: BeanDefinition): Problem {
  if (scope === 'singleton' && !lazy) {
    const message = 'It is created asynchronously, and was asked for during start-up, before its turn.';
    const remedy =
      'Inject it into the bean that asks for it, so that it is built first. A @Bean method that another calls must be declared async.';
    return problem('ASYNC_NOT_ALLOWED', place, message, remedy);
  }
  const message = `It is a ${lazy ? 'lazy' : scope} bean that is created asynchronously, but getBean cannot wait.`;
  const remedy = 'Make it an eager singleton, or move the async work to one that it injects.';
  return problem('ASYNC_NOT_ALLOWED', place, message, remedy);
}
