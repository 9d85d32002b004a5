import { bindProperties } from '../config/bind-properties.js';
import { Environment } from '../config/environment.js';
import type { Discovery } from '../discovery/class-definitions.js';
import type { Definition } from '../discovery/definition.js';
import { applyOverrides } from '../discovery/overrides.js';
import type { Registration } from '../discovery/registrations.js';
import { Marks } from '../metadata/decorators.js';
import { problemsIn } from '../problems/foreign-error.js';
import type { BeanIndex } from './bean-index.js';
import { buildOrder, checkCycles, type Group } from './build-order.js';
import { checkLifecycle, settleNames } from './checks.js';
import type { Extension, ExtensionHooks } from './extension.js';
import { Logger, loggerBean } from './logger-bean.js';
import { createSetup, Draft, type Runtime } from './setup.js';
import { wire, type Wiring } from './wiring.js';

/** Everything that building needs to know. It holds only if the report has no problem. */
export interface Plan {
  readonly index: BeanIndex;
  readonly inactive: readonly Definition[];
  readonly wirings: ReadonlyMap<Definition, Wiring>;
  /** Every bean, after those that it needs. */
  readonly order: readonly Group[];
  /** The part of that to build at start-up. */
  readonly eager: readonly Group[];
  /** The instance of each `@ConfigurationProperties` bean. */
  readonly bound: ReadonlyMap<Definition, object>;
  readonly hooks: readonly ExtensionHooks[];
}

interface PlanInput {
  readonly beans: Definition[];
  /** Beans of the context itself. */
  readonly builtIn: readonly Registration[];
  readonly overrides: readonly Registration[];
  readonly extensions: readonly Extension[];
}

/** The third step of start-up: settles what goes where, and reports every fault that it can without building. */
export async function plan(input: PlanInput, discovery: Discovery, runtime: Runtime): Promise<Plan> {
  const { config, report } = discovery;
  const draft = new Draft(input.beans);
  const setup = createSetup(draft, discovery, runtime);
  const guarded = async <T>(place: string, step: () => T | Promise<T>): Promise<T | undefined> => {
    try {
      return await step();
    } catch (error) {
      const problem = {
        code: 'PLANNING_FAILED',
        place,
        message: 'It threw while start-up was planned',
        remedy: 'See the cause below.',
      };
      for (const each of problemsIn(error, problem, (text) => config.sources.mask(text))) report.error(each);
      return undefined;
    }
  };

  for (const bean of [{ provide: Environment, value: config.environment }, ...input.builtIn]) setup.add(bean);
  if (setup.find(Logger).length === 0) setup.add(loggerBean(config.settings, runtime.requests));
  setup.reserve(Logger);
  const hooks = new Map<string, ExtensionHooks>();
  for (const extension of input.extensions) {
    const place = `the extension "${extension.name}"`;
    hooks.set(place, (await guarded(place, () => extension.setUp(setup))) ?? {});
  }
  draft.isOpen = false;
  draft.all = applyOverrides(draft.all, input.overrides, discovery);
  settleNames(draft.active, report);

  const { index } = draft;
  const inactive = draft.all.filter((bean) => bean.inactive);
  for (const bean of index.beans) for (const fault of bean.faults) report.error(fault);
  const wirings = wire(index, inactive, report);
  draft.wirings = wirings;
  const reserved = draft.reserved.flatMap((ref) => index.all(ref));
  for (const bean of reserved) bean.infrastructure = true;
  const { order, eager } = startingOrder(reserved, index.beans, wirings);
  checkCycles(order, wirings, report);
  const loggers = index.all(Logger);
  const bound = new Map<Definition, object>();
  for (const bean of index.beans) {
    checkLifecycle(bean, report);
    const logs = !bean.isBuiltIn && wirings.get(bean)!.dependencies.some((other) => loggers.includes(other));
    if (logs || bean.scope === 'request') runtime.requests.track();
    if (bean.madeBy === 'class' && Marks.properties.on(bean.class))
      await guarded(bean.place, () => bind(bean, bound, discovery));
  }
  for (const [place, each] of hooks) await guarded(place, () => each.plan?.());
  return { index, inactive, wirings, order, eager, bound, hooks: [...hooks.values()] };
}

/** Reserved beans start first. Of them, those that need no ordinary bean lead, since the others' may use them. */
function startingOrder(
  reserved: Definition[],
  beans: readonly Definition[],
  wirings: Plan['wirings'],
): Pick<Plan, 'order' | 'eager'> {
  const isEager = ({ scope, lazy }: Definition): boolean => scope === 'singleton' && !lazy;
  const needsOthers = (bean: Definition): number =>
    Number(wirings.get(bean)!.dependencies.some((other) => !other.infrastructure));
  const roots = reserved
    .sort((a, b) => needsOthers(a) - needsOthers(b))
    .concat(beans)
    .filter(isEager);
  const order = buildOrder(roots.concat(beans.filter((bean) => !isEager(bean))), wirings);
  return { order, eager: order.slice(0, order.findLastIndex((group) => group.some(isEager)) + 1) };
}

/** Only an instance shows a class's defaults, so this one kind of bean is constructed early. */
async function bind(bean: Definition, bound: Map<Definition, object>, { config, report }: Discovery): Promise<void> {
  if (bean.args.length > 0 || bean.scope !== 'singleton') {
    const message = 'A @ConfigurationProperties class is a singleton whose constructor takes nothing.';
    report.error({ code: 'INVALID_BEAN', place: bean.place, message, remedy: 'Keep it to fields with defaults.' });
    return;
  }
  const instance = Reflect.construct(bean.make, []) as object;
  await bindProperties(instance, Marks.properties.on(bean.class)!, config, report);
  bound.set(bean, instance);
}
