import type { Setup } from '@mini/core';
import { didYouMean } from '../../../internal/names.js';
import { problem } from '../../../internal/problems.js';
import type { KindRegistry } from '../kinds/kind-registry.js';
import type { PointcutLibrary } from '../pointcut/library.js';
import { COMMON_OPTIONS, type AspectFactory, type BeanAspect } from './bean-aspect.js';
import { Aspect } from './decorators.js';
import { declareFromDecorators } from './from-decorators.js';
import { declareKindDecorators } from './from-kinds.js';
import { declareFlatForm, declareNamed } from './from-properties.js';

/** Every aspect of a context, however it is declared. */
export async function declareAspects(
  setup: Setup,
  library: PointcutLibrary,
  kinds: KindRegistry,
): Promise<AspectFactory> {
  const { settings } = setup;
  // Kinds' decorators such as `@Transactional` go first, so that the manager starts before the aspects' beans.
  const ofKindDecorators = declareKindDecorators(setup, kinds);
  const names = settings.groupsUnder('aspect', 'pointcut');
  const factories = [await declareFlatForm(setup, library)];
  for (const name of names) factories.push(await declareNamed(name, setup, library, kinds));
  factories.push(declareFromDecorators(setup, library), ofKindDecorators);

  return () => {
    const aspects = factories.flatMap((factory) => factory());
    for (const aspect of aspects) {
      const prefix = `aspect.${aspect.name}`;
      aspect.order = settings.get(`${prefix}.order`, Number) ?? aspect.order;
      aspect.enabled = settings.get(`${prefix}.enabled`, Boolean) ?? true;
      aspect.allowAsync = settings.get(`${prefix}.allowAsync`, Boolean) ?? aspect.allowAsync;
    }
    for (const name of names) checkOptionsHaveAspect(name, aspects, setup);
    for (const bean of setup.beans) {
      if (!Aspect.on(bean.class) || aspects.some(({ beans }) => beans.includes(bean))) continue;
      const remedy = 'Mark a method with @Before, @Around or the like.';
      setup.warn(problem('INVALID_ASPECT', bean.place, 'The aspect has no advice.', remedy));
    }
    return aspects;
  };
}

function checkOptionsHaveAspect(name: string, aspects: readonly BeanAspect[], setup: Setup): void {
  const { settings } = setup;
  const prefix = `aspect.${name}`;
  const key = COMMON_OPTIONS.find((each) => settings.has(`${prefix}.${each}`));
  const isDeclared = ['pointcut', 'class', 'use'].some((each) => settings.has(`${prefix}.${each}`));
  if (key === undefined || isDeclared) return;
  const place = settings.placeOf(`${prefix}.${key}`);
  const names = aspects.map((aspect) => aspect.name);
  if (names.some((each) => settings.placeOf(`aspect.${each}.${key}`) === place)) return;
  const remedy = `${didYouMean(name, names)}Declare it with ${prefix}.pointcut, or remove the key.`;
  setup.error(problem('INVALID_ASPECT', place, `There is no aspect "${name}".`, remedy));
}
