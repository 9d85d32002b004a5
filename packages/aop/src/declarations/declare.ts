import { didYouMean, type Setup } from '@mini/core';
import { ANNOTATED_BUILT_INS } from '../aspects/built-ins.js';
import { TransactionManager } from '../aspects/transaction-manager.js';
import type { PointcutLibrary } from '../pointcut/library.js';
import { declared, type Declaration, type Declared } from './declaration.js';
import { Aspect } from './decorators.js';
import { declareFromDecorators } from './from-decorators.js';
import { declareFlatForm, declareNamed, SWITCHES } from './from-properties.js';

/** Every aspect of a context, however it is declared. */
export async function declareAspects(setup: Setup, library: PointcutLibrary): Promise<Declaration> {
  const { settings } = setup;
  // First, so that an aspect's own dependencies can be transactional while they start.
  setup.reserve(TransactionManager);
  const names = settings.groupsUnder('aspect', 'pointcut');
  const declarations = [await declareFlatForm(setup, library)];
  for (const name of names) declarations.push(await declareNamed(name, setup, library));
  declarations.push(declareFromDecorators(setup, library));

  return () => {
    const aspects = [...declarations.flatMap((declaration) => declaration()), ...fromAnnotations(setup)];
    for (const aspect of aspects) {
      const prefix = `aspect.${aspect.name}`;
      aspect.order = settings.get(`${prefix}.order`, Number) ?? aspect.order;
      aspect.enabled = settings.get(`${prefix}.enabled`, Boolean) ?? true;
      aspect.allowAsync = settings.get(`${prefix}.allowAsync`, Boolean) ?? aspect.allowAsync;
    }
    for (const name of names) checkSwitchesBelong(name, aspects, setup);
    for (const bean of setup.beans) {
      if (!Aspect.on(bean.class) || aspects.some(({ beans }) => beans.includes(bean))) continue;
      const remedy = 'Mark a method with @Before, @Around or the like.';
      setup.warn({ code: 'INVALID_ASPECT', place: bean.place, message: 'The aspect has no advice.', remedy });
    }
    return aspects;
  };
}

/** The aspects behind `@Retryable` and `@Transactional`, which need no key. */
function fromAnnotations(setup: Setup): Declared[] {
  return ANNOTATED_BUILT_INS.map(({ name, use, pointcut, create }) => {
    const { needs, ...behaviour } = create(setup);
    const advice = [{ kind: 'around' as const, label: use, pointcut, ...behaviour }];
    const place = `@${name.charAt(0).toUpperCase()}${name.slice(1)}`;
    return declared(name, place, advice, needs ? setup.find(needs) : []);
  });
}

function checkSwitchesBelong(name: string, aspects: readonly Declared[], setup: Setup): void {
  const { settings } = setup;
  const prefix = `aspect.${name}`;
  const key = SWITCHES.find((each) => settings.has(`${prefix}.${each}`));
  const isDeclared = ['pointcut', 'class', 'use'].some((each) => settings.has(`${prefix}.${each}`));
  const isTaken = aspects.some(
    (aspect) => settings.placeOf(`aspect.${aspect.name}.${key}`) === settings.placeOf(`${prefix}.${key}`),
  );
  if (key === undefined || isDeclared || isTaken) return;
  setup.error({
    code: 'INVALID_ASPECT',
    place: settings.placeOf(`${prefix}.${key}`),
    message: `There is no aspect "${name}".`,
    remedy: `${didYouMean(
      name,
      aspects.map((aspect) => aspect.name),
    )}Declare it with ${prefix}.pointcut, or remove the key.`,
  });
}
