import { reflect, type Class, type ClassInfo, type MethodInfo, type Problem } from '@mini/core';
import { ADVICE_KINDS, byPrecedence, holdsUpTheCall, type Advice, type Aspect, type Match } from '../chain/aspect.js';
import { Chain, type ChainServices } from '../chain/chain.js';
import { RecursionGuard } from '../chain/recursion-guard.js';
import type { Expression } from '../pointcut/library.js';
import { match, type Candidate, type Verdict } from '../pointcut/match.js';
import type { Locate } from '../pointcut/match-types.js';
import { weaveInline } from './inline.js';
import { advisableMethods, isLifecycleMethod, isLiteralMethod, ownFunctions, type Subject } from './join-points.js';
import { weaveProxy } from './proxy.js';

export type Weaving = 'proxy' | 'inline';

interface WeaverHost {
  readonly weaving: Weaving;
  readonly locate: Locate;
  /** Whether the beans have names of their own, which `weave()` has to make up. */
  readonly isContext: boolean;
  logError(error: unknown, message: string): void;
  warn(problem: Problem): void;
}

export type Chains = ReadonlyMap<string, Chain>;

/** Matches aspects against methods, once for each bean and class, and attaches the chains to instances. */
export class Weaver {
  readonly expressions: readonly Expression[];
  readonly #matched = new Set<Advice['pointcut']>();
  readonly #advice: readonly { aspect: Aspect; advice: Advice }[];
  readonly #host: WeaverHost;
  readonly #services: ChainServices;
  readonly #chains: Chain[] = [];

  constructor(aspects: readonly Aspect[], host: WeaverHost) {
    const rank = ({ kind }: Advice): number => ADVICE_KINDS.indexOf(kind);
    this.#advice = aspects
      .toSorted(byPrecedence)
      .flatMap((aspect) => aspect.advice.toSorted((a, b) => rank(a) - rank(b)).map((advice) => ({ aspect, advice })));
    this.expressions = [
      ...new Set(
        this.#advice.flatMap(({ advice: { pointcut } }) => (typeof pointcut === 'function' ? [] : [pointcut])),
      ),
    ];
    this.#host = host;
    this.#services = { guard: new RecursionGuard(), logError: (error, message) => host.logError(error, message) };
  }

  candidates(bean: Subject, beanClass: ClassInfo, methods = advisableMethods(beanClass, bean)): Candidate[] {
    if (methods.length === 0) return [];
    // An object literal has no class to be named after.
    const className =
      beanClass.type === Object && this.#host.isContext ? bean.name : this.#host.locate(beanClass.type).qualifiedName;
    return methods.map((method) => ({
      beanName: bean.name,
      beanClass,
      className,
      signature: `${className}.${method.name}`,
      method,
    }));
  }

  /** The chains of the methods that anything matches. What can't work is added to `problems`. */
  plan(candidates: readonly Candidate[], problems: Problem[]): Chains {
    const chains = new Map<string, Chain>();
    for (const candidate of candidates) {
      const matches = this.#matches(candidate, problems);
      if (matches.length === 0) continue;
      for (const each of matches) {
        const problem = holdsUpTheCall(each.advice) && cannotWait(each, candidate);
        if (problem) problems.push(problem);
      }
      const holder = this.#host.weaving === 'inline' ? (candidate.beanClass.type.prototype as object) : undefined;
      const chain = new Chain(candidate, matches, holder, this.#services);
      chains.set(candidate.method.name, chain);
      this.#chains.push(chain);
    }
    return chains;
  }

  /** The methods of an instance whose class was not known before it was built. */
  candidatesOf(bean: Subject, instance: object): Candidate[] {
    const info = classOf(instance);
    // Arrays and buffers are data, and a proxy is no buffer to the functions that take one.
    if (typeof instance === 'function' || info.type === Array || ArrayBuffer.isView(instance)) return [];
    if (info.type !== Object) return this.candidates(bean, info);
    const own = ownFunctions(instance, info);
    return this.candidates(
      bean,
      info,
      own.filter((method) => isLiteralMethod(method) && !isLifecycleMethod(method.name, bean)),
    );
  }

  /** Warns of each function in a field that would have been advised as a method. */
  checkFields(bean: Subject, instance: object, info: ClassInfo, chains: Chains): void {
    const fields: MethodInfo[] = ownFunctions(instance, info).filter(({ name }) => !chains.has(name));
    for (const candidate of this.candidates(bean, info, fields)) {
      const found = this.#advice.find(({ advice }) => this.#verdict(advice, candidate));
      if (!found) continue;
      this.#host.warn({
        code: 'FUNCTION_FIELD',
        place: candidate.signature,
        message: `The aspect "${found.aspect.name}" would match it, but it is a function in a field, which is not advised.`,
        remedy: `Make it a method, ${candidate.method.name}() { … }, or leave it out of the pointcut.`,
      });
    }
  }

  attach(bean: Subject, instance: object, chains: Chains, problems: Problem[]): object {
    if (chains.size === 0) return instance;
    const isInline = this.#host.weaving === 'inline';
    const obstacle = obstacleTo(instance, chains, isInline);
    if (!obstacle) return isInline ? weaveInline(instance, chains) : weaveProxy(instance, chains);
    problems.push({
      code: 'FROZEN_BEAN',
      place: this.#host.locate(classOf(instance).type).qualifiedName,
      message: `Advice cannot be attached to "${bean.name}": ${obstacle}.`,
      remedy: `${isInline ? 'Use proxy weaving, or leave' : 'Leave'} the bean out of the pointcut.`,
    });
    return instance;
  }

  /** The expressions that have matched no method so far, and match none of `others`. */
  unmatched(others: readonly Candidate[] = []): Expression[] {
    return this.expressions.filter(
      (each) => !this.#matched.has(each) && !others.some((other) => match(each, other, this.#host.locate)),
    );
  }

  isAdvisedBy(aspect: Aspect, candidate: Candidate): boolean {
    return aspect.advice.some((advice) => this.#verdict(advice, candidate) !== false);
  }

  /** Makes the chains that hold an aspect take up its new state. */
  refresh(aspect: Aspect): void {
    for (const chain of this.#chains) if (chain.matches.some((each) => each.aspect === aspect)) chain.reset();
  }

  #matches(candidate: Candidate, problems: Problem[]): Match[] {
    const matches: Match[] = [];
    for (const { aspect, advice } of this.#advice) {
      const verdict = this.#verdict(advice, candidate);
      if (verdict === false) continue;
      this.#matched.add(advice.pointcut);
      matches.push({
        aspect,
        advice,
        verdict,
        allowAsync: advice.admit?.(candidate, problems, aspect).allowAsync ?? aspect.allowAsync,
      });
    }
    return matches;
  }

  #verdict({ pointcut }: Advice, candidate: Candidate): Verdict {
    return typeof pointcut === 'function' ? pointcut(candidate) : match(pointcut, candidate, this.#host.locate);
  }
}

function obstacleTo(instance: object, chains: Chains, isInline: boolean): string | undefined {
  if (!Object.isExtensible(instance)) {
    const state = Object.isFrozen(instance) ? 'frozen' : Object.isSealed(instance) ? 'sealed' : 'not extensible';
    if (isInline) return `inline weaving refuses a frozen or sealed bean, and it is ${state}`;
    if (state === 'frozen') return undefined;
  }
  for (const name of chains.keys()) {
    const own = Object.getOwnPropertyDescriptor(instance, name);
    if (own?.writable === false && !own.configurable) return `its own property "${name}" is read-only`;
  }
  return undefined;
}

export function classOf(instance: object): ClassInfo {
  const type: unknown = Object.getPrototypeOf(instance)?.constructor;
  return reflect(typeof type === 'function' ? (type as Class) : Object);
}

function cannotWait({ aspect, advice, allowAsync }: Match, { signature, method }: Candidate): Problem | undefined {
  const opening = `The ${advice.kind} advice ${advice.label} of the aspect "${aspect.name}" is async, but ${signature}`;
  if (String(Reflect.get(method.implementation, Symbol.toStringTag)).endsWith('GeneratorFunction')) {
    const remedy = 'Leave it out of the pointcut, or put the decorator on the other methods in place of the class.';
    return {
      code: 'ASYNC_ADVICE',
      place: aspect.place,
      message: `${opening} is a generator, which cannot wait for it.`,
      remedy,
    };
  }
  if (method.isAsync || allowAsync) return undefined;
  return {
    code: 'ASYNC_ADVICE',
    place: aspect.place,
    message: `${opening} is not declared async.`,
    remedy:
      'Declare the method async, narrow the pointcut with execution(async * *(..)), make the advice synchronous, ' +
      'or set allowAsync=true, which makes the method return a promise.',
  };
}
