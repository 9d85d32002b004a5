import { MetricsSource, type Setup } from '@mini/core';
import { adoptManagers, warnOfOpenTransactions } from '../aspects/transaction/manager-beans.js';
import type { Aspect } from '../chain/aspect.js';
import { KindRegistry } from '../kinds/kind-registry.js';
import { Timings, timingsOf } from '../metrics/timings.js';
import { PointcutLibrary } from '../pointcut/library.js';
import type { Weaving } from '../weaving/weaver.js';
import { Aspects } from './aspect-switches.js';
import type { AspectFactory } from './bean-aspect.js';
import { declareAspects } from './declare-aspects.js';
import { namedPointcuts } from './from-properties.js';
import { registeredKinds } from './registered-kinds.js';

const KEYS = [
  'weaving',
  'strict',
  'root',
  'scan',
  'explain',
  'live',
  'metrics-port',
  'metrics-host',
  'cache-store-timeout',
];

interface AspectSetup {
  readonly mode: Weaving;
  readonly isStrict: boolean;
  readonly library: PointcutLibrary;
  /** The extension must call `kinds.planned()` and `kinds.closing()`. */
  readonly kinds: KindRegistry;
  /** Call it in the `plan` hook. */
  readonly createAspects: AspectFactory;
  /** Call it in the `ready` hook. */
  readonly onReady: () => void;
  /** Call it in the `closed` hook. */
  readonly onClosed: () => void;
}

/** Reads a context's aspects and adds their beans. `refresh` is told of each aspect that is switched on or off. */
export async function setUpAspects(
  setup: Setup,
  refresh: (aspect: Aspect) => void,
  { isRegister = false } = {},
): Promise<AspectSetup> {
  const { settings } = setup;
  settings.checkKeys('aop', KEYS, 'error');
  const mode = settings.choice('aop.weaving', ['proxy', 'inline']) ?? 'proxy';
  const isStrict = settings.get('aop.strict', Boolean) ?? false;
  const library = new PointcutLibrary(namedPointcuts(setup), (problem) => setup.error(problem));
  const kinds = new KindRegistry(registeredKinds(), setup, isRegister);
  const create = await declareAspects(setup, library, kinds);

  let aspects: ReturnType<AspectFactory> = [];
  setup.add({ provide: Timings, factory: () => new Timings() });
  const metrics = (): string => timingsOf(setup).prometheus({ type: 'histogram' });
  setup.add({ provide: MetricsSource, name: 'methodMetrics', value: { metrics } });
  setup.add({ provide: Aspects, factory: () => new Aspects(aspects, refresh) });
  return {
    mode,
    isStrict,
    library,
    kinds,
    createAspects() {
      aspects = create();
      return aspects;
    },
    onReady() {
      kinds.ready();
      adoptManagers(setup);
    },
    onClosed() {
      kinds.closed();
      warnOfOpenTransactions(setup);
    },
  };
}
