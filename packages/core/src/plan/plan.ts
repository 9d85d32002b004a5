import { problem } from '../../../internal/problems.js';
import { bindProperties, type Binding } from '../config/bind-properties.js';
import { Environment } from '../config/environment.js';
import type { BeanDefinition } from '../discovery/definition.js';
import { methodCaller } from '../discovery/marked-methods.js';
import { applyOverrides } from '../discovery/overrides.js';
import type { Registration } from '../discovery/registrations.js';
import { readListeners, type Listener } from '../events/listeners.js';
import { ApplicationEventPublisher } from '../events/publisher.js';
import type { Extension, ExtensionHooks } from '../extension/extension.js';
import { Logger, loggerBean, type LogFields } from '../logging/logger-bean.js';
import { Annotations } from '../metadata/decorators.js';
import { problemsIn } from '../problems/foreign-error.js';
import { ProblemError } from '../problems/problem.js';
import type { Discovery } from '../scan/scan.js';
import { readJobs, type ScheduledMethod } from '../scheduling/scheduled.js';
import type { BeanIndex } from './bean-index.js';
import { buildOrder, checkCycles, type Group } from './build-order.js';
import { assignNames, checkLifecycle } from './checks.js';
import { resolveDependencies, type ResolvedBeans } from './resolve-dependencies.js';
import { BeanRegistry, createSetup, type Runtime } from './setup.js';

/** Everything that building needs to know. It holds only if the report has no problem. */
export interface Plan {
  readonly index: BeanIndex;
  readonly inactive: readonly BeanDefinition[];
  readonly resolved: ResolvedBeans;
  /** Every bean, after those that it needs. */
  readonly order: readonly Group[];
  /** The part of that to build at start-up. */
  readonly eager: readonly Group[];
  /** The instance of each `@ConfigurationProperties` bean. */
  readonly bound: ReadonlyMap<BeanDefinition, object>;
  /** Each extension's hooks, under the name that messages give it. */
  readonly hooks: ReadonlyMap<string, ExtensionHooks>;
  readonly listeners: readonly Listener[];
  readonly jobs: readonly ScheduledMethod[];
}

interface PlanInput {
  readonly beans: BeanDefinition[];
  /** Beans of the context itself. */
  readonly builtIn: readonly Registration[];
  readonly overrides: readonly Registration[];
  readonly extensions: readonly Extension[];
}

/** The third step of start-up: settles what goes where, and reports every fault that it can without building. */
export async function plan(input: PlanInput, discovery: Discovery, runtime: Runtime): Promise<Plan> {
  const { config, report } = discovery;
  const registry = new BeanRegistry(input.beans);
  const logFields: LogFields[] = [];
  const setup = createSetup(registry, discovery, runtime, logFields);
  const guarded = async <T>(place: string, step: () => T | Promise<T>): Promise<T | undefined> => {
    try {
      return await step();
    } catch (error) {
      const failure = problem('PLANNING_FAILED', place, 'It threw while start-up was planned', 'See the cause below.');
      for (const each of problemsIn(error, failure, config.mask)) report.error(each);
      return undefined;
    }
  };

  for (const bean of [{ provide: Environment, value: config.environment }, ...input.builtIn]) setup.add(bean);
  const publisher = (): ApplicationEventPublisher =>
    new ApplicationEventPublisher(
      listeners,
      methodCaller((bean) => runtime.get(bean)),
    );
  setup.add({ provide: ApplicationEventPublisher, lazy: true, factory: publisher });
  if (setup.find(Logger).length === 0) setup.add(loggerBean(config, runtime.requests, logFields));
  setup.reserve(Logger);
  const hooks = new Map<string, ExtensionHooks>();
  for (const extension of input.extensions) {
    const place = `the extension "${extension.name}"`;
    hooks.set(place, (await guarded(place, () => extension.setUp(setup))) ?? {});
  }
  registry.isOpen = false;
  registry.all = applyOverrides(registry.all, input.overrides, discovery);
  assignNames(registry.active, discovery);

  const { index } = registry;
  const inactive = registry.all.filter((bean) => bean.inactive);
  for (const bean of index.beans) for (const fault of bean.faults) report.error(fault);
  const resolved = resolveDependencies(index, inactive, report);
  registry.resolved = resolved;
  const reserved = registry.reserved.flatMap((ref) => index.all(ref));
  for (const bean of reserved) bean.infrastructure = true;
  const { order, eager } = startingOrder(reserved, registry);
  checkCycles(order, resolved, report);
  const loggers = index.all(Logger);
  const bound = new Map<BeanDefinition, object>();
  for (const bean of index.beans) {
    checkLifecycle(bean, report);
    const logs = !bean.isBuiltIn && resolved.of(bean).dependencies.some((other) => loggers.includes(other));
    if (logs || bean.scope === 'request') runtime.requests.track();
    const binding = bean.madeBy === 'class' && Annotations.properties.on(bean.class);
    if (binding) await guarded(bean.place, async () => bound.set(bean, await bind(bean, binding, discovery)));
  }
  const listeners = readListeners(index.beans, report);
  const jobs = await readJobs(index.beans, config, report);
  for (const [place, each] of hooks) await guarded(place, () => each.plan?.());
  return { index, inactive, resolved, order, eager, bound, hooks, listeners, jobs };
}

/** Reserved beans start first. Of them, those that need no ordinary bean lead, since the others' may use them. */
function startingOrder(reserved: BeanDefinition[], { index, resolved }: BeanRegistry): Pick<Plan, 'order' | 'eager'> {
  const isEager = ({ scope, lazy }: BeanDefinition): boolean => scope === 'singleton' && !lazy;
  const needsOthers = (bean: BeanDefinition): number =>
    Number(resolved.of(bean).dependencies.some((other) => !other.infrastructure));
  const roots = [...reserved.sort((a, b) => needsOthers(a) - needsOthers(b)), ...index.beans].filter(isEager);
  const order = buildOrder(roots.concat(index.beans.filter((bean) => !isEager(bean))), resolved);
  return { order, eager: order.slice(0, order.findLastIndex((group) => group.some(isEager)) + 1) };
}

/** Only an instance shows a class's defaults, so this one kind of bean is constructed early. */
async function bind(bean: BeanDefinition, binding: Binding, { config, report }: Discovery): Promise<object> {
  if (bean.args.length > 0 || bean.scope !== 'singleton') {
    const message = 'A @ConfigurationProperties class is a singleton whose constructor takes nothing.';
    throw new ProblemError(problem('INVALID_BEAN', bean.place, message, 'Keep it to fields with defaults.'));
  }
  const instance = Reflect.construct(bean.make, []) as object;
  await bindProperties(instance, binding, config, report);
  return instance;
}
