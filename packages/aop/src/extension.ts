import type { Extension, ExtensionHooks, Setup } from '@mini/core';
import { Aspects } from './aspect-switches.js';
import { Timings } from './aspects/timings.js';
import { ContextWeaving } from './context-weaving.js';
import type { Declared } from './declarations/declaration.js';
import { declareAspects } from './declarations/declare.js';
import { namedPointcuts } from './declarations/from-properties.js';
import { adviceSection, matchSection } from './inspect.js';
import { PointcutLibrary } from './pointcut/library.js';

/** The extension that weaves a context. Only a bundle has to pass it: `extensions: [aop()]`. */
export function aop(): Extension {
  return { name: 'aop', setUp };
}

async function setUp(setup: Setup): Promise<ExtensionHooks> {
  const { settings } = setup;
  settings.checkKeys('aop', ['weaving', 'strict'], 'error');
  const mode = settings.choice('aop.weaving', ['proxy', 'inline']) ?? 'proxy';
  const isStrict = settings.get('aop.strict', Boolean) ?? false;
  const library = new PointcutLibrary(namedPointcuts(setup), (problem) => setup.error(problem));
  const declaration = await declareAspects(setup, library);

  let aspects: Declared[];
  let weaving: ContextWeaving;
  setup.add({ provide: Timings, factory: () => new Timings() });
  setup.add({ provide: Aspects, factory: () => new Aspects(aspects, (aspect) => weaving.weaver.refresh(aspect)) });

  return {
    plan() {
      aspects = declaration();
      weaving = new ContextWeaving(aspects, mode, isStrict, setup);
      if (weaving.open.length === 0) weaving.reportIdle('planned');
    },
    postProcessor: (bean) => weaving.postProcessor(bean),
    ready() {
      if (weaving.open.length > 0) weaving.reportIdle('built');
    },
    closed: () => weaving.close(),
    inspect({ pointcut }) {
      if (pointcut === undefined) {
        weaving.reportIdle('planned');
        return [adviceSection(weaving)];
      }
      const expression = library.compile({ text: pointcut, place: '--pointcut' });
      return expression ? [matchSection(expression, weaving, setup)] : [];
    },
  };
}
