import type { Extension, ExtensionHooks, Setup } from '@mini/core';
import { ContextWeaving } from './container/context-weaving.js';
import { adviceSection, matchSection } from './container/inspect.js';
import { setUpAspects } from './declarations/set-up-aspects.js';

/** The extension that weaves a context. Only a bundle has to pass it: `extensions: [aop()]`. */
export function aop(): Extension {
  return { name: 'aop', setUp };
}

async function setUp(setup: Setup): Promise<ExtensionHooks> {
  let weaving: ContextWeaving;
  const { mode, isStrict, library, kinds, createAspects, onReady, onClosed } = await setUpAspects(setup, (aspect) =>
    weaving.weaver.refresh(aspect),
  );

  return {
    async plan() {
      weaving = new ContextWeaving(createAspects(), mode, isStrict, setup);
      await kinds.planned();
      if (weaving.unplannedBeans.length === 0) weaving.reportIdle('planned');
    },
    postProcessor: (bean) => weaving.postProcessor(bean),
    ready() {
      onReady();
      if (weaving.unplannedBeans.length > 0) weaving.reportIdle('built');
    },
    closing: () => kinds.closing(),
    closed() {
      weaving.close();
      onClosed();
    },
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
