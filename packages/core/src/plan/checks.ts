import type { Definition } from '../discovery/definition.js';
import { PostConstruct } from '../metadata/decorators.js';
import { isAsyncFunction, readMember } from '../metadata/reflect.js';
import { didYouMean } from '../problems/did-you-mean.js';
import type { Problem, Report } from '../problems/problem.js';

const SCOPES = ['singleton', 'prototype', 'request'];

/** Numbers the made-up names that are taken, and reports the chosen ones that are. */
export function settleNames(beans: readonly Definition[], report: Report): void {
  const owners = new Map<string, Definition>();
  for (const bean of beans) {
    if (bean.anonymous) continue;
    const owner = owners.get(bean.name);
    if (!owner) owners.set(bean.name, bean);
    else {
      report.error({
        code: 'DUPLICATE_BEAN',
        place: bean.place,
        message: `The name "${bean.name}" is taken by ${owner.place}.`,
        remedy: `Give one of them another name, as in @Component('otherName').`,
      });
    }
  }
  const counts = new Map<string, number>();
  for (const bean of beans.filter(({ anonymous }) => anonymous)) {
    const count = (counts.get(bean.name) ?? Number(owners.has(bean.name))) + 1;
    counts.set(bean.name, count);
    if (count > 1) bean.name += `#${count}`;
  }
}

export function checkLifecycle(bean: Definition, report: Report): void {
  const { place, scope } = bean;
  if (!SCOPES.includes(scope)) {
    const remedy = `${didYouMean(String(scope), SCOPES)}The scopes are: ${SCOPES.join(', ')}.`;
    report.error({ code: 'INVALID_BEAN', place, message: `There is no scope "${scope}".`, remedy });
  }
  if (bean.owner && bean.owner.scope !== 'singleton') {
    report.error({
      code: 'INVALID_BEAN',
      place,
      message: 'Only a singleton can have @Bean methods.',
      remedy: 'Put @Scope on the method, not on its class.',
    });
  }
  for (const name of [bean.initMethod, bean.destroyMethod]) {
    if (name === undefined || bean.madeBy !== 'class') continue;
    const methods = bean.class!.methods.map((method) => method.name);
    if (!methods.includes(name)) report.error(missingHook(bean, name, methods));
  }
  if ((scope !== 'singleton' || bean.lazy) && startsAsynchronously(bean)) report.error(asyncNotAllowed(bean));
}

export function startsAsynchronously({ make, madeBy, class: info, initMethod }: Definition): boolean {
  if (isAsyncFunction(make)) return true;
  if (!info || madeBy === 'value') return false;
  const hooks = info.members.filter((member) => PostConstruct.on(member) && !member.access);
  return [...hooks, ...(initMethod ? [{ name: initMethod }] : [])].some((hook) =>
    isAsyncFunction(readMember(info.type.prototype, hook)),
  );
}

export function missingHook({ place }: Definition, name: string, methods: readonly string[]): Problem {
  const remedy = `${didYouMean(name, methods)}Correct the name of the init or destroy method.`;
  return { code: 'INVALID_BEAN', place, message: `The bean has no method "${name}".`, remedy };
}

export function asyncNotAllowed({ place, scope, lazy }: Definition): Problem {
  const isEager = scope === 'singleton' && !lazy;
  return {
    code: 'ASYNC_NOT_ALLOWED',
    place,
    message: isEager
      ? 'It is created asynchronously, and was asked for during start-up, before its turn.'
      : `It is a ${lazy ? 'lazy' : scope} bean that is created asynchronously, but getBean cannot wait.`,
    remedy: isEager
      ? 'Inject it into the bean that asks for it, so that it is built first. A @Bean method that another calls must be declared async.'
      : 'Make it an eager singleton, or move the async work to one that it injects.',
  };
}
