import type { BeanInfo, ClassInfo, Problem, Setup } from '@mini/core';
import { lowerFirst } from '../../../internal/names.js';
import { problem } from '../../../internal/problems.js';
import type { AspectKind } from '../kinds/aspect-kind.js';
import { decoratorName } from '../kinds/decorated.js';
import type { KindRegistry } from '../kinds/kind-registry.js';
import { advisableMethods, type BeanDescription } from '../weaving/advisable-methods.js';
import { beanAspect, type AspectFactory } from './bean-aspect.js';

/** The aspects behind `@Retryable`, `@Transactional` and the decorators of other kinds, which need no key. */
export function declareKindDecorators(setup: Setup, kinds: KindRegistry): AspectFactory {
  const factories = kinds.all.flatMap((kind) => {
    const { decorator } = kind;
    if (!decorator) return [];
    const name = decoratorName(decorator);
    const beans = reserveBeans(kind, setup);
    return () => beanAspect(lowerFirst(name), `@${name}`, [kinds.fromDecorator(kind, decorator)], beans());
  });
  return () => {
    for (const bean of setup.beans) {
      if (bean.class) for (const stray of strayDecorators(bean, bean.class, kinds.all)) setup.error(stray);
    }
    return factories.map((factory) => factory());
  };
}

/** Reserves the beans that a kind needs. The returned function finds them once all beans are known. */
export function reserveBeans({ needs = [] }: AspectKind, setup: Setup): () => BeanInfo[] {
  for (const { bean } of needs) setup.reserve(bean);
  return () => needs.flatMap(({ bean }) => setup.find(bean));
}

/** Reports each aspect decorator, such as `@Retryable`, that is on a method which is never advised. */
export function strayDecorators(
  bean: BeanDescription & Pick<BeanInfo, 'place'> & { readonly infrastructure?: boolean },
  info: ClassInfo,
  kinds: readonly AspectKind[],
): Problem[] {
  return info.members.flatMap((member) => {
    const decorator = kinds.find((kind) => kind.decorator?.on(member) !== undefined)?.decorator;
    if (!decorator) return [];
    if (!bean.infrastructure && advisableMethods(info, bean).some(({ name }) => name === member.name)) return [];
    return problem(
      'INVALID_ASPECT',
      `${bean.place}.${String(member.name)}`,
      `@${decoratorName(decorator)} would have no effect: lifecycle methods, #private and symbol-named ones, and those of aspects are never advised.`,
      'Move the work to an ordinary method of another bean, and call that.',
    );
  });
}
