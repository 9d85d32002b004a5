import type { Extension, ExtensionHooks, Setup } from '@mini/core';
import { problem } from '../../internal/problems.js';
import { SHARED_CONTEXT } from '../../internal/shared-keys.js';
import { ContextWeaving } from './container/context-weaving.js';
import { adviceSection, matchSection } from './container/inspect.js';
import { WatchableBeans } from './container/watchable-beans.js';
import { setUpAspects } from './declarations/set-up-aspects.js';
import { Outlets } from './live/outlets.js';

/** The extension that weaves a context. Only a bundle has to pass it: `extensions: [aop()]`. */
export function aop(): Extension {
  return { name: 'aop', setUp };
}

async function setUp(setup: Setup): Promise<ExtensionHooks> {
  let weaving: ContextWeaving;
  let watchable: WatchableBeans;
  const outlets = new Outlets(setup);
  // A test's overrides take effect after this step.
  const declared = setup.beans.filter((bean) => !bean.infrastructure);
  const { mode, isStrict, library, kinds, createAspects, onReady, onClosed } = await setUpAspects(setup, (aspect) =>
    weaving.weaver.refresh(aspect),
  );
  if (setup.settings.get('aop.explain', Boolean) && !(SHARED_CONTEXT in globalThis)) {
    const place = setup.settings.placeOf('aop.explain');
    setup.warn(problem('IGNORED_SETTING', place, 'The key is for @mini/aop/register.', 'For beans, run mini inspect.'));
  }
  const reportIdle = (stage: 'planned' | 'built'): void => {
    const final = new Set(setup.beans);
    const replaced = declared.filter((bean) => !final.has(bean));
    weaving.reportIdle(stage, replaced);
  };

  return {
    async plan() {
      weaving = new ContextWeaving(createAspects(), mode, isStrict, setup);
      watchable = new WatchableBeans(setup, weaving);
      await kinds.planned();
      if (weaving.unplannedBeans.length === 0) reportIdle('planned');
    },
    postProcessor: (bean) => (outlets.isLive ? watchable : weaving).postProcessor(bean),
    async ready() {
      onReady();
      if (weaving.unplannedBeans.length > 0) reportIdle('built');
      await outlets.open(watchable);
    },
    closing: () => kinds.closing(),
    closed() {
      outlets.close();
      weaving.close();
      onClosed();
    },
    inspect({ pointcut }) {
      if (pointcut === undefined) {
        reportIdle('planned');
        return [adviceSection(weaving)];
      }
      const expression = library.compile({ text: pointcut, place: '--pointcut' });
      return expression ? [matchSection(expression, weaving, setup)] : [];
    },
  };
}
