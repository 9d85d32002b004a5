import { Scope } from '../metadata/decorators.js';
import { isClass, isKey } from '../metadata/token.js';
import { didYouMean } from '../problems/did-you-mean.js';
import type { Discovery } from './class-definitions.js';
import { keysOf, type Definition } from './definition.js';
import { defineRegistration, type Registration } from './registrations.js';

/** Puts each override in the place of the bean that it names, under that bean's name, keys and labels. */
export function applyOverrides(
  beans: Definition[],
  overrides: readonly Registration[],
  discovery: Discovery,
): Definition[] {
  for (const [index, registration] of overrides.entries()) {
    const place = `overrides[${index}]`;
    const [override, ...itsFactories] = defineRegistration(registration, place, discovery);
    if (!override) continue;
    const active = beans.filter((bean) => !bean.inactive);
    const replaced = replacedBy(override, registration, active);
    const [first] = replaced;
    if (replaced.length > 1 && isGuess(override, registration, first!)) {
      discovery.report.error({
        code: 'AMBIGUOUS_BEAN',
        place,
        message: `${override.place} shares a superclass with several beans: ${replaced.map(({ name }) => name).join(', ')}.`,
        remedy: 'Say what it replaces, as in { provide: TheClass, class: TheFake }.',
      });
      continue;
    }
    if (first) {
      const ownScope = (registration as { scope?: unknown }).scope ?? Scope.on(override.class);
      if (override.madeBy !== 'value' && !ownScope && itsFactories.length === 0)
        Object.assign(override, { scope: first.scope });
      Object.assign(override, { name: first.name, anonymous: first.anonymous, order: override.order ?? first.order });
      override.keys = [...new Set([...override.keys, ...replaced.flatMap(({ keys }) => keys)])];
      override.labels = [...override.labels, ...replaced.flatMap(({ labels }) => labels)];
      override.primary ||= replaced.some(({ primary }) => primary);
      override.infrastructure = first.infrastructure;
    } else if (replacedBy(override, registration, beans).length === 0 && !isNeeded(override, active)) {
      discovery.report.error({
        code: 'UNUSED_OVERRIDE',
        place,
        message: `There is no bean "${override.name}" to replace, and none that needs it.`,
        remedy: `${didYouMean(
          override.name,
          beans.map(({ name }) => name),
        )}Name the bean with "provide", or move this one to "beans".`,
      });
    }
    override.inactive = undefined;
    const isGone = (bean: Definition | undefined): boolean => replaced.includes(bean!);
    beans = beans.flatMap((bean) => (bean === first ? [override] : isGone(bean) || isGone(bean.owner) ? [] : [bean]));
    beans.push(...(first ? [] : [override]), ...itsFactories);
  }
  return beans;
}

function replacedBy(override: Definition, registration: Registration, beans: Definition[]): Definition[] {
  const { provide, name } = (isClass(registration) ? {} : registration) as { provide?: unknown; name?: string };
  const named = beans.filter((bean) => bean.name === override.name);
  if (name !== undefined || typeof provide === 'string') return named;
  if (isKey(provide)) {
    const exact = beans.filter(({ keys }) => keys.includes(provide));
    return exact.length > 0 ? exact : beans.filter((bean) => keysOf(bean).includes(provide));
  }
  if (named.length > 0) return named;
  // A bare class, such as FakeMailer, stands for what it provides, or else for the nearest thing that it extends.
  const shared = [...override.keys, ...keysOf(override)].find((key) =>
    beans.some((bean) => keysOf(bean).includes(key)),
  );
  return shared ? replacedBy(override, { provide: shared, value: override }, beans) : [];
}

/** Whether all that ties an override to a bean is a superclass that both happen to have. */
function isGuess(override: Definition, registration: Registration, bean: Definition): boolean {
  if (!isClass(registration) && ('provide' in registration || 'name' in registration)) return false;
  return (
    !override.keys.some((key) => keysOf(bean).includes(key)) && !bean.keys.some((key) => keysOf(override).includes(key))
  );
}

function isNeeded(override: Definition, beans: Definition[]): boolean {
  const refs: unknown[] = [override.name, ...keysOf(override)];
  const needs = beans.flatMap(({ args, fields }) => [...args, ...fields.map(({ need }) => need)]);
  return needs.some((need) => 'ref' in need && refs.includes(need.ref));
}
