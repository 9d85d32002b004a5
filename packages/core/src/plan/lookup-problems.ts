import { keysOf, type Definition } from '../discovery/definition.js';
import { isComponentMark } from '../metadata/annotation.js';
import { marksOn } from '../metadata/mark-store.js';
import { isClass, nameOfKey, type BeanKey } from '../metadata/token.js';
import { didYouMean } from '../problems/did-you-mean.js';
import type { Problem } from '../problems/problem.js';
import type { BeanIndex } from './bean-index.js';

/** Who asked for what. */
interface Question {
  readonly place: string;
  /** Such as `constructor parameter 2`. */
  readonly point?: string;
  readonly ref: BeanKey | string;
  readonly qualifier?: string | undefined;
}

function opening({ place, point, ref, qualifier }: Question): string {
  const name = nameOfKey(ref);
  const wanted = typeof ref === 'string' ? `a bean named ${name}` : `${/^[aeio]/i.test(name) ? 'an' : 'a'} ${name}`;
  const qualified = qualifier === undefined || qualifier === ref ? '' : ` with the qualifier "${qualifier}"`;
  return `${place} needs ${wanted}${qualified}${point ? ` (${point})` : ''}`;
}

export function ambiguousBean(question: Question, rivals: readonly Definition[]): Problem {
  const lines = rivals.map(({ name, place, primary }) => `\n  "${name}" (${place})${primary ? ', primary' : ''}`);
  return {
    code: 'AMBIGUOUS_BEAN',
    place: question.place,
    message: `${opening(question)}, and ${rivals.length} beans provide one:${lines.join('')}`,
    remedy: `Mark exactly one @Primary(), or ask for one by name or with @Qualifier('${rivals[0]!.name}').`,
  };
}

export function missingBean(question: Question, remedy: string): Problem {
  return {
    code: 'MISSING_BEAN',
    place: question.place,
    message: `${opening(question)}, and no bean provides one.`,
    remedy,
  };
}

/** The likeliest reason why nothing answers, and what to do about it. */
export function remedyForMissing(
  { ref, qualifier }: Question,
  index: BeanIndex,
  inactive: readonly Definition[],
): string {
  const off = inactive.find((bean) => (typeof ref === 'string' ? bean.name === ref : keysOf(bean).includes(ref)));
  const unqualified = qualifier === undefined ? [] : index.all(ref).map(({ name }) => name);
  if (unqualified.length > 0)
    return `${didYouMean(qualifier!, unqualified)}The beans of that type are: ${unqualified.join(', ')}.`;
  if (off) return `${off.place} provides it, but only ${off.inactive}.`;
  if (typeof ref === 'string') {
    const near = didYouMean(
      ref,
      index.beans.map(({ name }) => name),
    );
    return `${near}Give a bean that name, or name its class: @Autowired(TheClass), or () => TheClass where it is still undefined.`;
  }
  const namesake = index.beans.find((bean) =>
    keysOf(bean).some((key) => key !== ref && nameOfKey(key) === nameOfKey(ref)),
  );
  if (namesake)
    return `${namesake.place} provides another ${nameOfKey(ref)}. Import the same one in both places, and load its module only once.`;
  if (isClass(ref) && marksOn(ref).marks?.some(isComponentMark)) {
    return `${ref.name} is a component that the scan did not find. Export it from a module in scanPackage, or list it in "beans".`;
  }
  const untyped = index.beans.find(({ madeBy, keys }) => madeBy === 'factory' && keys.length === 0);
  const hint = untyped ? ` If ${untyped.place} makes it, say so: @Bean({ provides: ${nameOfKey(ref)} }).` : '';
  const how = isClass(ref)
    ? `Mark ${ref.name} or a subclass @Component()`
    : `Mark a class @Component({ provides: ${nameOfKey(ref)} })`;
  return `${how}, or list one in "beans".${hint}`;
}
