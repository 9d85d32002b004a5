import { isPromise } from 'node:util/types';
import type { BeanDefinition } from '../discovery/definition.js';
import { PostConstruct } from '../metadata/decorators.js';
import { asyncNotAllowed } from '../plan/checks.js';
import type { Plan } from '../plan/plan.js';
import type { ResolvedDependency } from '../plan/resolve-dependencies.js';
import { ProblemError } from '../problems/problem.js';
import { setField, type Assembler } from './assembler.js';
import { initHooks, isPending } from './lifecycle.js';
import type { RequestScope } from './request-scope.js';

export type Provider = () => unknown;

interface ContainerAccess {
  providerOf(dependency: ResolvedDependency): Provider;
  /** The object that a `@Bean` method runs on. */
  targetOf(owner: BeanDefinition): unknown;
  logFailure(error: unknown): void;
}

/** Past this many prototype or request beans inside one another, they are built without recursion. */
const MAX_RECURSION = 200;

/** Prepares, for each prototype and request bean, a function that gives an instance with no look-up left to do. */
export class Providers {
  readonly #plan: Plan;
  readonly #assembler: Assembler;
  readonly #requests: RequestScope;
  readonly #container: ContainerAccess;
  readonly #entries = new Map<BeanDefinition, Entry>();

  constructor(plan: Plan, assembler: Assembler, requests: RequestScope, container: ContainerAccess) {
    this.#plan = plan;
    this.#assembler = assembler;
    this.#requests = requests;
    this.#container = container;
  }

  /** Each bean comes after its prerequisites, so that their providers can be called directly. */
  prepare(): void {
    for (const bean of this.#plan.order.flat()) {
      if (bean.scope === 'singleton') continue;
      const inner = this.#plan.resolved.of(bean).prerequisites.flatMap((other) => this.#entries.get(other) ?? []);
      const depth = 1 + inner.reduce((deepest, other) => Math.max(deepest, other.depth), 0);
      const create = this.#creator(bean);
      const entry: Entry = {
        bean,
        depth,
        create,
        get: create,
        deep: inner.filter((other) => other.depth > MAX_RECURSION),
        spare: [],
      };
      if (depth > MAX_RECURSION) entry.get = () => entry.spare.pop() ?? this.#createDeep(entry);
      if (bean.scope === 'request') {
        const { get } = entry;
        entry.get = () => this.#requests.current(bean).instances.get(bean) ?? get();
      }
      this.#entries.set(bean, entry);
    }
  }

  of(bean: BeanDefinition): Provider {
    return this.#entries.get(bean)!.get;
  }

  createWith(bean: BeanDefinition, args: unknown[]): unknown {
    return this.#entries.get(bean)!.create(args);
  }

  #creator(bean: BeanDefinition): Entry['create'] {
    const resolved = this.#plan.resolved.of(bean);
    const injected = resolved.args.map((dependency) => this.#container.providerOf(dependency));
    const construct = this.#constructorOf(bean, injected);
    const fields = resolved.fields.map((dependency) => this.#container.providerOf(dependency));
    const postProcess = this.#assembler.postProcessor(bean);
    const hasPostConstruct = bean.class?.members.some((member) => PostConstruct.on(member));
    const hasHooks = bean.madeBy !== 'class' || bean.initMethod !== undefined || hasPostConstruct;
    if (bean.scope === 'prototype' && fields.length === 0 && !hasHooks) {
      return postProcess ? () => postProcess(construct() as object) : construct;
    }
    return (args) => {
      const request = bean.scope === 'request' ? this.#requests.current(bean) : undefined;
      const target = construct(args);
      let exposed = target;
      if (bean.madeBy === 'factory' && isPromise(target)) this.#refuseWaiting(bean, target);
      if (this.#assembler.isNew(bean, target)) {
        for (let index = 0; index < fields.length; index++) setField(target, bean.fields[index]!, fields[index]!());
        exposed = postProcess?.(target) ?? target;
        if (hasHooks) this.#start(bean, target);
        request?.started.push({ bean, target });
        if (request) this.#assembler.remember(exposed as object);
      }
      request?.instances.set(bean, exposed);
      return exposed;
    };
  }

  #constructorOf(bean: BeanDefinition, args: Provider[]): Entry['create'] {
    const { make, madeBy, owner } = bean;
    if (madeBy !== 'class') {
      return (given) =>
        this.#assembler.callFactory(bean, owner && this.#container.targetOf(owner), given ?? args.map((arg) => arg()));
    }
    const Type = make as new (...args: unknown[]) => unknown;
    const [a, b, c] = args as [Provider, Provider, Provider];
    // The common cases need no array of arguments.
    if (args.length === 0) return () => new Type();
    if (args.length === 1) return () => new Type(a());
    if (args.length === 2) return () => new Type(a(), b());
    if (args.length === 3) return () => new Type(a(), b(), c());
    return () => new Type(...args.map((arg) => arg()));
  }

  /** Works from the inside out, leaving each instance where its holder's `create` will find it. */
  #createDeep(root: Entry): unknown {
    const stack = [{ entry: root, next: 0 }];
    for (;;) {
      const top = stack.at(-1)!;
      const inner = top.entry.deep[top.next++];
      if (inner) {
        const exists = inner.bean.scope === 'request' && this.#requests.current(inner.bean).instances.has(inner.bean);
        if (!exists) stack.push({ entry: inner, next: 0 });
        continue;
      }
      const instance = stack.pop()!.entry.create();
      if (stack.length === 0) return instance;
      if (top.entry.bean.scope === 'prototype') top.entry.spare.push(instance);
    }
  }

  #start(bean: BeanDefinition, target: object): void {
    for (const hook of initHooks(bean, target)) {
      const outcome: unknown = hook.call(target);
      if (isPending(outcome, target)) this.#refuseWaiting(bean, outcome);
    }
  }

  #refuseWaiting(bean: BeanDefinition, work: PromiseLike<unknown>): never {
    Promise.resolve(work).catch((error) => this.#container.logFailure(error));
    throw new ProblemError(asyncNotAllowed(bean));
  }
}

interface Entry {
  readonly bean: BeanDefinition;
  readonly depth: number;
  /** A factory can be given arguments in place of the injected ones. */
  readonly create: (args?: unknown[]) => unknown;
  get: Provider;
  /** The prerequisites that are too deep to build by recursion. */
  readonly deep: readonly Entry[];
  readonly spare: unknown[];
}
