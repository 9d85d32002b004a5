import { reflect, type Class, type ClassInfo, type Problem } from '@mini/core';
import { problem } from '../../../internal/problems.js';
import { ADVICE_TYPES, type Advice, type Aspect, type Match } from '../chain/aspect.js';
import { Chain, type ChainServices } from '../chain/chain.js';
import { byPrecedence, inEffect } from '../chain/nesting.js';
import { RecursionGuard } from '../chain/recursion-guard.js';
import { classOf, isNameless } from '../pointcut/class-of.js';
import type { Expression } from '../pointcut/expression.js';
import type { Locate } from '../pointcut/match-types.js';
import { match, type Candidate, type Verdict } from '../pointcut/match.js';
import { advisableMethods, isLifecycleMethod, type BeanDescription } from './advisable-methods.js';
import { asyncAdviceProblem, cachedFallbacks, obstacleTo, placedByName, skippedGuards } from './checks.js';
import { isLiteralMethod, ownFunctions, unadvisedFunctions } from './function-fields.js';
import { isMarked } from './function-identity.js';
import { weaveInline } from './inline.js';
import { beneathPrototypeAdvice } from './prototype.js';
import { weaveProxy } from './proxy.js';

/** How advice is attached to a bean. `proxy` wraps it. `inline` changes the bean, so its own calls are advised too. */
export type Weaving = 'proxy' | 'inline';

export interface WeaverHost {
  readonly weaving: Weaving;
  readonly locate: Locate;
  /** True in a context, where beans have real names. `weave()` derives a name from the class. */
  readonly isContext: boolean;
  /** The classes that an object may be an instance of, whatever its `constructor` says. */
  readonly classes?: () => readonly Class[];
  logError(error: unknown, message: string): void;
  warn(problem: Problem): void;
}

export type Chains = ReadonlyMap<string, Chain>;

/** Matches aspects against methods, once for each bean and class, and attaches the chains to instances. */
export class Weaver {
  readonly expressions: readonly Expression[];
  readonly locate: Locate;
  readonly #matched = new Set<Advice['pointcut']>();
  readonly #advice: readonly { aspect: Aspect; advice: Advice }[];
  readonly #host: WeaverHost;
  readonly #services: ChainServices;
  readonly #chains: Chain[] = [];
  readonly #warnedOfPlace = new Set<Aspect>();
  /** The beans that are functions. A field that holds one is an injected dependency, and gets no warning. */
  readonly #functionBeans = new WeakSet<object>();

  constructor(aspects: readonly Aspect[], host: WeaverHost) {
    const typeOrder = ({ type }: Advice): number => ADVICE_TYPES.indexOf(type);
    this.#advice = aspects
      .toSorted(byPrecedence)
      .flatMap((aspect) =>
        aspect.advice.toSorted((a, b) => typeOrder(a) - typeOrder(b)).map((advice) => ({ aspect, advice })),
      );
    const pointcuts = new Set(this.#advice.map(({ advice }) => advice.pointcut));
    this.expressions = [...pointcuts].filter((pointcut) => typeof pointcut !== 'function');
    this.#host = host;
    this.locate = host.locate;
    this.#services = { guard: new RecursionGuard(), logError: (error, message) => host.logError(error, message) };
  }

  candidates(bean: BeanDescription, beanClass: ClassInfo, methods = advisableMethods(beanClass, bean)): Candidate[] {
    if (methods.length === 0) return [];
    const isNamedAfterBean = this.#host.isContext && (isNameless(beanClass.type) || beanClass.type === Function);
    const className = isNamedAfterBean ? bean.name : this.locate(beanClass.type).qualifiedName;
    return methods.map((method) => ({
      beanName: bean.name,
      beanClass,
      className,
      signature: `${className}.${method.name}`,
      method,
    }));
  }

  /** Creates a chain for each method that some advice matches, and adds any problems to `problems`. */
  plan(candidates: readonly Candidate[], problems: Problem[]): Chains {
    const chains = new Map<string, Chain>();
    for (const candidate of candidates) {
      const matches = this.matches(candidate, problems);
      if (matches.length === 0) continue;
      const prototype = this.#host.weaving === 'inline' ? (candidate.beanClass.type.prototype as object) : undefined;
      const methodOwner = beneathPrototypeAdvice(candidate, matches) ?? prototype;
      chains.set(candidate.method.name, this.chain(candidate, matches, methodOwner));
    }
    return chains;
  }

  /** The advice that matches a method, in order of precedence. Any problems are added to `problems`. */
  matches(candidate: Candidate, problems: Problem[]): Match[] {
    const matches: Match[] = [];
    for (const { aspect, advice } of this.#advice) {
      const verdict = this.#verdict(advice, candidate);
      if (verdict === false) continue;
      this.#matched.add(advice.pointcut);
      for (const { bind, check, allowAsync = aspect.allowAsync } of advice.applyTo(candidate, problems))
        matches.push({ aspect, advice, verdict, bind, check, allowAsync });
    }
    if (matches.length === 0) return matches;
    const running = inEffect(matches);
    for (const each of matches) {
      const found = asyncAdviceProblem(each, candidate);
      if (found) problems.push(found);
    }
    for (const { check } of running) if (check) problems.push(...check());
    for (const check of [skippedGuards, cachedFallbacks, placedByName])
      for (const warning of check(running, candidate, this.#warnedOfPlace)) this.#host.warn(warning);
    return matches;
  }

  /**
   * Creates a chain that `refresh` keeps up to date. It looks the method up on `methodOwner`, or else on its target.
   */
  chain(candidate: Candidate, matches: readonly Match[], methodOwner: object | undefined): Chain {
    const chain = new Chain(candidate, matches, methodOwner, this.#services);
    this.#chains.push(chain);
    return chain;
  }

  get chains(): readonly Chain[] {
    return this.#chains;
  }

  classOf(instance: object): ClassInfo {
    return reflect(classOf(instance, this.#host.classes));
  }

  /** The methods of an instance whose class was not known before it was built. */
  instanceCandidates(bean: BeanDescription, instance: object, info: ClassInfo): Candidate[] {
    // Arrays and buffers are data, and native functions would not accept a proxy of a buffer.
    if (typeof instance === 'function' || info.type === Array || ArrayBuffer.isView(instance)) return [];
    const inherited = advisableMethods(info, bean);
    const own = isNameless(info.type) ? ownFunctions(instance, info).filter(isLiteralMethod) : [];
    const added = own.filter(
      ({ name }) => !isLifecycleMethod(name, bean) && !inherited.some((each) => each.name === name),
    );
    return this.candidates(bean, info, [...inherited, ...added]);
  }

  /** Warns, once for a bean, of the functions in its fields that would have been advised as methods. */
  checkFields(bean: BeanDescription, instance: object, info: ClassInfo, chains: Chains): void {
    const isFunction = typeof instance === 'function';
    if (isFunction) this.#functionBeans.add(instance);
    const fields = ownFunctions(instance, info).filter(
      ({ name, implementation }) =>
        !chains.has(name) && !this.#functionBeans.has(implementation) && !isMarked(implementation),
    );
    const missed = this.candidates(bean, info, fields).flatMap((field) => {
      const aliased = [...chains.values()].find(
        ({ candidate }) => candidate.method.implementation === field.method.implementation,
      );
      const found = aliased?.matches[0] ?? this.#advice.find(({ advice }) => this.#verdict(advice, field));
      return found ? { ...field, aspect: found.aspect.name } : [];
    });
    const [first] = missed;
    if (!first) return;
    const names = missed.map(({ method }) => method.name);
    this.#host.warn(unadvisedFunctions(isFunction ? bean.name : first.signature, first.aspect, names, isFunction));
  }

  attach(bean: BeanDescription, instance: object, chains: Chains, problems: Problem[]): object {
    if (chains.size === 0) return instance;
    const isInline = this.#host.weaving === 'inline';
    const obstacle = obstacleTo(instance, chains, isInline);
    if (!obstacle) return isInline ? weaveInline(instance, chains) : weaveProxy(instance, chains);
    const place = this.locate(this.classOf(instance).type).qualifiedName;
    const remedy = `${isInline ? 'Use proxy weaving, or leave' : 'Leave'} the bean out of the pointcut.`;
    problems.push(problem('FROZEN_BEAN', place, `Advice cannot be attached to "${bean.name}": ${obstacle}.`, remedy));
    return instance;
  }

  /** The expressions that have matched no method so far, and match none of `others`. */
  unmatched(others: readonly Candidate[] = []): Expression[] {
    return this.expressions.filter(
      (each) => !this.#matched.has(each) && !others.some((other) => match(each, other, this.locate)),
    );
  }

  isAdvisedBy(aspect: Aspect, candidate: Candidate): boolean {
    return aspect.advice.some((advice) => this.#verdict(advice, candidate) !== false);
  }

  /** Resets the chains that contain an aspect, after it was enabled or disabled. */
  refresh(aspect: Aspect): void {
    for (const chain of this.#chains) if (chain.matches.some((each) => each.aspect === aspect)) chain.reset();
  }

  #verdict({ pointcut }: Advice, candidate: Candidate): Verdict {
    if (typeof pointcut !== 'function') return match(pointcut, candidate, this.locate);
    return candidate.modulePath === undefined && pointcut(candidate);
  }
}
