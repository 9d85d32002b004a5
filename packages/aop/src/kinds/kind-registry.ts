import { StartupError, type Problem, type Setup } from '@mini/core';
import { setMaxListeners } from 'node:events';
import { getOrCreate } from '../../../internal/memoize.js';
import { problem } from '../../../internal/problems.js';
import type { Advice, AdviceFunction, Binding } from '../chain/aspect.js';
import type { Expression } from '../pointcut/expression.js';
import type { Candidate } from '../pointcut/match.js';
import type { Advisor, AspectContext, AspectKind } from './aspect-kind.js';
import { decoratorName, decoratorValues } from './decorated.js';
import { defaultsOf, optionsFromDecorator, optionsFromProperties, type OptionValues } from './options.js';

/** The kinds of aspect in one context. It creates their advice, and calls their advisors' lifecycle hooks. */
export class KindRegistry {
  readonly all: readonly AspectKind[];
  readonly #context: AspectContext;
  readonly #closing = new AbortController();
  readonly #advisors = new Map<AspectKind, Advisor>();
  readonly #planned = new Set<Advisor>();
  readonly #firstToLackBeans = new Map<AspectKind, string>();

  constructor(all: readonly AspectKind[], setup: Setup, isRegister: boolean) {
    this.all = all;
    this.#context = { setup, closing: this.#closing.signal, isRegister };
    // Any number of waiting calls may listen to this signal, so turn off Node's leak warning.
    setMaxListeners(0, this.#closing.signal);
  }

  /** The advice of `aspect.<name>.use`. The list is empty if a problem with the aspect has been reported. */
  async fromProperties(kind: AspectKind, prefix: string, pointcut: Expression | undefined): Promise<Advice[]> {
    const { setup } = this.#context;
    const given = optionsFromProperties(kind, prefix, setup);
    if (!given) return [];
    const options = { ...defaultsOf(kind), ...given };
    await this.#advisor(kind).configure?.(options, prefix);
    if (!pointcut) return [];

    const place = setup.settings.placeOf(`${prefix}.use`);
    const applyTo = (candidate: Candidate): Binding[] => {
      // Problems with a decorator's options are dropped here, since `fromDecorator` reports them.
      const decorated = kind.repeatable ? [] : this.#decorated(kind, candidate, options, []);
      return decorated.length > 0 ? decorated : [this.#binding(kind, candidate, options, place, prefix)];
    };
    return [adviceOf(kind, pointcut, applyTo)];
  }

  /** The advice of a kind's decorator, which needs no key. */
  fromDecorator(kind: AspectKind, decorator: NonNullable<AspectKind['decorator']>): Advice {
    return adviceOf(
      kind,
      (candidate) => decoratorValues(decorator, candidate).length > 0,
      (candidate, problems) => this.#decorated(kind, candidate, defaultsOf(kind), problems),
    );
  }

  /** Calls each new advisor's `planned` synchronously, since `@mini/aop/register` may call this as Node exits. */
  async planned(): Promise<void> {
    const waiting = [...this.#advisors.values()].filter((advisor) => !this.#planned.has(advisor));
    for (const advisor of waiting) this.#planned.add(advisor);
    await Promise.all(waiting.map(async (advisor) => advisor.planned?.()));
  }

  ready(): void {
    for (const advisor of this.#advisors.values()) advisor.ready?.();
  }

  closing(): void {
    this.#closing.abort();
  }

  closed(): void {
    this.closing();
    for (const advisor of this.#advisors.values()) advisor.closed?.();
  }

  #advisor(kind: AspectKind): Advisor {
    return getOrCreate(this.#advisors, kind, () => kind.create(this.#context));
  }

  #decorated(kind: AspectKind, candidate: Candidate, base: OptionValues, problems: Problem[]): Binding[] {
    if (!kind.decorator) return [];
    const uses = decoratorValues(kind.decorator, candidate);
    const place = `${candidate.signature}, @${decoratorName(kind.decorator)}`;
    return uses.slice(0, kind.repeatable ? undefined : 1).map((given) => {
      const { values, problems: faults } = optionsFromDecorator(kind, given, place);
      problems.push(...faults);
      const { allowAsync, ...own } = values;
      const { check, bind } = this.#binding(kind, candidate, { ...base, ...own }, place);
      // Skip the kind's own check if the options are invalid, so that a kind sees only valid options.
      return { check: faults.length > 0 ? undefined : check, bind, allowAsync: allowAsync as boolean | undefined };
    });
  }

  #binding(kind: AspectKind, candidate: Candidate, options: OptionValues, place: string, prefix?: string): Binding {
    // The fields are listed because an object spread here is slow enough to show in start-up time.
    const { beanName, beanClass, className, signature, method: info } = candidate;
    const method = { beanName, beanClass, className, signature, method: info, options, place, prefix, isRepeat: false };
    const advisor = this.#advisor(kind);
    let problems: readonly Problem[] | undefined;
    let advice: AdviceFunction | undefined;
    const check = (): readonly Problem[] => {
      problems ??= this.#missingBeans(kind, candidate) ?? advisor.check?.(method) ?? [];
      return problems;
    };
    return {
      check,
      bind(isRepeat) {
        // An aspect that was off at start-up has not been checked yet.
        if (check().length > 0) throw new StartupError(check());
        method.isRepeat = isRepeat;
        advice ??= advisor.advise(method);
        return advice;
      },
    };
  }

  #missingBeans(kind: AspectKind, { signature }: Candidate): Problem[] | undefined {
    const missing = kind.needs?.filter(
      ({ bean, optional }) => !optional && this.#context.setup.find(bean).length === 0,
    );
    if (!missing?.length) return undefined;
    // Every method names the first one as its place, so that the report shows this problem once.
    const place = getOrCreate(this.#firstToLackBeans, kind, () => signature);
    return missing.map(({ bean, remedy = 'Add one.' }) => {
      const name = typeof bean === 'function' ? bean.name : bean.description;
      const message = `Its ${kind.name} aspect needs a bean that provides ${name}, and none does.`;
      return problem('MISSING_BEAN', place, message, remedy);
    });
  }
}

function adviceOf(kind: AspectKind, pointcut: Advice['pointcut'], applyTo: Advice['applyTo']): Advice {
  return { type: 'around', label: kind.name, pointcut, isAsync: kind.needsAsync ?? false, aspectKind: kind, applyTo };
}
