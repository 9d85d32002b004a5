import { didYouMean } from '../../../internal/names.js';
import { problem } from '../../../internal/problems.js';
import { isClass } from '../../../internal/type-checks.js';
import { Scope } from '../metadata/decorators.js';
import { isKey, type BeanKey } from '../metadata/token.js';
import type { Discovery } from '../scan/scan.js';
import { answersTo, keysOf, type BeanDefinition } from './definition.js';
import { defineRegistration, type Registration, type RegistrationOptions } from './registrations.js';

/** Puts each override in the place of the bean that it names, under that bean's name, keys and labels. */
export function applyOverrides(
  declared: BeanDefinition[],
  overrides: readonly Registration[],
  discovery: Discovery,
): BeanDefinition[] {
  if (overrides.length === 0) return declared;
  const { report } = discovery;
  let beans = [...declared];
  const answered = new Set(beans.flatMap(refsOf));
  const needed = new Set(beans.flatMap(needsOf));
  /** The overrides that replace nothing, by place. */
  const added = new Map<string, BeanDefinition>();

  for (const [index, registration] of overrides.entries()) {
    const place = `overrides[${index}]`;
    const [override, ...itsFactories] = defineRegistration(registration, place, discovery);
    if (!override) continue;
    const candidates = refsOf(override).some((ref) => answered.has(ref)) ? beans : [];
    const active = candidates.filter((bean) => !bean.inactive);
    const replaced = replacedBy(override, registration, active);
    const [first] = replaced;
    if (first && replaced.length > 1 && isGuess(override, registration, first)) {
      const message = `${override.place} shares a superclass with several beans: ${replaced.map(({ name }) => name).join(', ')}.`;
      const remedy = 'Say what it replaces, as in { provide: TheClass, class: TheFake }.';
      report.error(problem('AMBIGUOUS_BEAN', place, message, remedy));
      continue;
    }
    if (first) {
      const hasOwnScope = (registration as RegistrationOptions).scope ?? Scope.on(override.class);
      if (override.madeBy !== 'value' && !hasOwnScope && itsFactories.length === 0) override.scope = first.scope;
      takeOver(override, first, replaced);
      const gone = new Set<BeanDefinition | undefined>(replaced);
      beans = beans
        .map((bean) => (bean === first ? override : bean))
        .filter((bean) => !gone.has(bean) && !gone.has(bean.owner) && !gone.has(bean.outer));
    } else {
      if (replacedBy(override, registration, candidates).length === 0) added.set(place, override);
      beans.push(override);
    }
    override.inactive = undefined;
    beans.push(...itsFactories);
    for (const bean of [override, ...itsFactories]) {
      for (const ref of refsOf(bean)) answered.add(ref);
      for (const ref of needsOf(bean)) needed.add(ref);
    }
  }

  for (const [place, override] of added) {
    if (refsOf(override).some((ref) => needed.has(ref))) continue;
    const names = report.isFlooded ? [] : declared.map(({ name }) => name);
    const message = `There is no bean "${override.name}" to replace, and none that needs it.`;
    const remedy = `${didYouMean(override.name, names)}Name the bean with "provide", or move this one to "beans".`;
    report.error(problem('UNUSED_OVERRIDE', place, message, remedy));
  }
  return beans;
}

function takeOver(override: BeanDefinition, first: BeanDefinition, replaced: BeanDefinition[]): void {
  override.name = first.name;
  override.aliases = first.aliases;
  override.anonymous = first.anonymous;
  override.infrastructure = first.infrastructure;
  override.order ??= first.order;
  override.keys = [...new Set([...override.keys, ...replaced.flatMap(({ keys }) => keys)])];
  override.labels = [...override.labels, ...replaced.flatMap(({ labels }) => labels)];
  override.primary ||= replaced.some(({ primary }) => primary);
}

function replacedBy(override: BeanDefinition, registration: Registration, beans: BeanDefinition[]): BeanDefinition[] {
  const { provide, name } = (isClass(registration) ? {} : registration) as { provide?: unknown; name?: string };
  const named = beans.filter((bean) => answersTo(bean, override.name));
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
function isGuess(override: BeanDefinition, registration: Registration, bean: BeanDefinition): boolean {
  if (!isClass(registration) && ('provide' in registration || 'name' in registration)) return false;
  return (
    !override.keys.some((key) => keysOf(bean).includes(key)) && !bean.keys.some((key) => keysOf(override).includes(key))
  );
}

/** Everything that a bean answers to. */
function refsOf(bean: BeanDefinition): (BeanKey | string)[] {
  return [bean.name, ...bean.aliases, ...keysOf(bean)];
}

/** Everything that a bean asks for. */
function needsOf({ args, fields, inactive }: BeanDefinition): (BeanKey | string)[] {
  if (inactive) return [];
  const dependencies = [...args, ...fields.map(({ dependency }) => dependency)];
  return dependencies.flatMap((dependency) => {
    if ('parts' in dependency) return dependency.parts.map(({ ref }) => ref);
    return 'ref' in dependency ? [dependency.ref] : [];
  });
}
