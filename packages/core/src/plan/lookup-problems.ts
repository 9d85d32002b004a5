import { didYouMean } from '../../../internal/names.js';
import { problem } from '../../../internal/problems.js';
import { isClass } from '../../../internal/type-checks.js';
import { answersTo, keysOf, type BeanDefinition } from '../discovery/definition.js';
import { annotationsOn } from '../metadata/annotation-store.js';
import { isStereotype } from '../metadata/annotation.js';
import { nameOfKey, type BeanKey } from '../metadata/token.js';
import type { Problem } from '../problems/problem.js';
import type { BeanIndex } from './bean-index.js';

/** Who asked for what. */
interface BeanQuery {
  readonly place: string;
  /** Such as `constructor parameter 2`. */
  readonly point?: string;
  readonly ref: BeanKey | string;
  readonly qualifier?: string | undefined;
  readonly isUntyped?: boolean | undefined;
}

const FOR_INTERFACES =
  "An interface needs a token: const Mailer = token<Mailer>('Mailer'), with @Component({ provides: Mailer }) and @Autowired(Mailer).";

function opening({ place, point, ref, qualifier }: BeanQuery): string {
  const name = nameOfKey(ref);
  const article = /^[aeio]/i.test(name) ? 'an' : 'a';
  const wanted = typeof ref === 'string' ? `a bean named ${name}` : `${article} ${name}`;
  const qualified = qualifier === undefined || qualifier === ref ? '' : ` with the qualifier "${qualifier}"`;
  return `${place} needs ${wanted}${qualified}${point ? ` (${point})` : ''}`;
}

export function ambiguousBean(query: BeanQuery, candidates: readonly BeanDefinition[]): Problem {
  const lines = candidates.map(({ name, place, primary }) => `\n  "${name}" (${place})${primary ? ', primary' : ''}`);
  const message = `${opening(query)}, and ${candidates.length} beans provide one:${lines.join('')}`;
  const remedy = `Mark exactly one @Primary(), or ask for one by name or with @Qualifier('${candidates[0]?.name}').`;
  return problem('AMBIGUOUS_BEAN', query.place, message, remedy);
}

export function missingBean(query: BeanQuery, remedy: string): Problem {
  return problem('MISSING_BEAN', query.place, `${opening(query)}, and no bean provides one.`, remedy);
}

/** The likeliest reason why nothing answers, and what to do about it. */
export function remedyForMissing(
  { ref, qualifier, isUntyped }: BeanQuery,
  index: BeanIndex,
  inactive: readonly BeanDefinition[],
): string {
  const off = inactive.find((bean) => answersTo(bean, ref));
  const unqualified = index.all(ref).map(({ name }) => name);
  if (qualifier !== undefined && unqualified.length > 0)
    return `${didYouMean(qualifier, unqualified)}The beans of that type are: ${unqualified.join(', ')}.`;
  if (off) return `${off.place} provides it, but only ${off.inactive}.`;
  if (typeof ref === 'string') {
    const names = index.beans.map(({ name }) => name);
    const remedy = `${didYouMean(ref, names)}Give a bean that name, or name its class: @Autowired(TheClass), or () => TheClass where it is still undefined.`;
    return isUntyped ? `${remedy} ${FOR_INTERFACES}` : remedy;
  }
  const namesake = index.beans.find((bean) =>
    keysOf(bean).some((key) => key !== ref && nameOfKey(key) === nameOfKey(ref)),
  );
  if (namesake)
    return `${namesake.place} provides another ${nameOfKey(ref)}. Import the same one in both places, and load its module only once.`;
  if (isClass(ref) && annotationsOn(ref).marks?.some(isStereotype)) {
    return `${ref.name} is a component that the scan did not find. Export it from a module in scanPackage, or list it in "beans".`;
  }
  const untyped = index.beans.find(({ madeBy, keys }) => madeBy === 'factory' && keys.length === 0);
  const hint = untyped ? ` If ${untyped.place} makes it, say so: @Bean({ provides: ${nameOfKey(ref)} }).` : '';
  const how = isClass(ref)
    ? `Mark ${ref.name} or a subclass @Component()`
    : `Mark a class @Component({ provides: ${nameOfKey(ref)} })`;
  return `${how}, or list one in "beans".${hint}`;
}
