import { reflect, type Class, type Problem, type Setup } from '@mini/core';
import { getOrCreate, lazy } from '../../../internal/memoize.js';
import { listOf } from '../../../internal/names.js';
import { problem } from '../../../internal/problems.js';
import type { Expression } from '../pointcut/expression.js';
import { match, type Candidate } from '../pointcut/match.js';
import { mayMatch } from '../pointcut/may-match.js';
import { covers, moduleGlobs } from '../pointcut/module-globs.js';
import { INSPECT_HINT } from '../pointcut/near-misses.js';
import { reportIdlePointcuts } from '../weaving/idle-pointcuts.js';
import type { ClassWeaving } from './class-weaving.js';
import type { FunctionWeaving } from './function-weaving.js';
import type { LoadedModule } from './loaded-modules.js';
import { staticsAndFields, type Member } from './skipped-members.js';

/** What the pointcuts have reached in an application and what they have not, for its warnings and `aop.explain`. */
export class Findings {
  readonly #modules = new Map<string, LoadedModule>();
  readonly #classes: ClassWeaving;
  readonly #functions: FunctionWeaving;
  readonly #setup: Setup;
  readonly #members = new WeakMap<Class, Member[]>();
  /** The expressions that have had their one warning. */
  readonly #warned = new Set<Expression>();

  constructor(classes: ClassWeaving, functions: FunctionWeaving, setup: Setup) {
    this.#classes = classes;
    this.#functions = functions;
    this.#setup = setup;
  }

  add(module: LoadedModule): void {
    this.#modules.set(module.path, module);
  }

  get modules(): LoadedModule[] {
    return [...this.#modules.values()];
  }

  /** Warns of pointcuts that have matched nothing. Under `aop.strict`, it returns them as errors instead. */
  reportIdle(isStrict: boolean, root: string): Problem[] {
    const { weaver, index } = this.#classes;
    const problems: Problem[] = [];
    const candidates = lazy(() => [...this.#classes.candidates(), ...this.#functions.candidates]);
    const classes = (): Class[] => [
      ...index.classes.flatMap((type) => reflect(type).lineage),
      ...this.#functions.candidates.map(({ beanClass }) => beanClass.type),
    ];
    const explain = (found: Problem): Problem => {
      const expression = weaver.unmatched().find(({ place }) => place === found.place);
      if (!expression) return found;
      this.#warned.add(expression);
      // `mini inspect` sees only a container's beans.
      const nearest = candidates().length > 0 ? found.remedy.replace(INSPECT_HINT, '') : undefined;
      return { ...found, remedy: this.#remedyForIdle(expression, root, nearest) };
    };
    reportIdlePointcuts(weaver, { candidates, classes, functions: 'here' }, isStrict, {
      error: (found) => problems.push(explain(found)),
      warn: (found) => this.#setup.warn(explain(found)),
    });
    return problems;
  }

  /** Warns, once for each pointcut, of the static methods and function fields that it would match in these classes. */
  reportSkipped(classes?: readonly Class[]): void {
    for (const expression of this.#classes.weaver.expressions) {
      const skipped = this.#warned.has(expression) ? [] : this.skippedBy(expression, classes);
      if (skipped.length === 0) continue;
      this.#warned.add(expression);
      const message = `The pointcut at ${expression.place} passes over ${signaturesOf(skipped)}.`;
      this.#setup.warn(problem('FUNCTION_FIELD', skipped[0]!.signature, message, this.#remedyFor(expression, skipped)));
    }
  }

  /** The static methods and function fields that the expression would match if it had a `module(…)` for them. */
  skippedBy(expression: Expression, classes: readonly Class[] = this.#classes.index.classes): Candidate[] {
    const { weaver, instanceFields } = this.#classes;
    return classes.flatMap((type) => {
      const info = reflect(type);
      const bean = this.#classes.beanOf(type);
      const isReached = covers(moduleGlobs(expression), weaver.locate(type).file ?? '');
      if (isReached || !mayMatch(expression, info, bean.name, weaver.locate) || this.#classes.isInfrastructure(info))
        return [];
      const members = [
        ...getOrCreate(this.#members, type, () => staticsAndFields(type)),
        ...(instanceFields.get(type) ?? []),
      ];
      const methods = members.map(({ name, implementation }) => info.methodFor(name, implementation));
      return weaver.candidates(bean, info, methods).filter((each) => match(expression, each, weaver.locate));
    });
  }

  /** The pointcut that reaches the skipped members, and all that the expression matches already. */
  #remedyFor(expression: Expression, skipped: readonly Candidate[]): string {
    const { chains, locate } = this.#classes.weaver;
    const matched = chains.filter(({ matches }) => matches.some(({ advice }) => advice.pointcut === expression));
    const candidates = [...skipped, ...matched.map(({ candidate }) => candidate)];
    const glob = globFor(candidates.map(({ beanClass }) => locate(beanClass.type).file ?? ''));
    const text = expression.pointcut.kind === 'or' ? `(${expression.text})` : expression.text;
    return `Only module(…) reaches static methods and functions in fields. Write: module(${glob}) && ${text}`;
  }

  /** What an expression that matches nothing may have been meant for. `nearest` names the most similar methods. */
  #remedyForIdle(expression: Expression, root: string, nearest: string | undefined): string {
    const skipped = this.skippedBy(expression);
    if (skipped.length > 0) return `It passes over ${signaturesOf(skipped)}. ${this.#remedyFor(expression, skipped)}`;
    const globs = moduleGlobs(expression);
    const isGlobWrong = globs.length > 0 && !this.modules.some(({ path }) => covers(globs, path));
    const paths = this.modules
      .filter(
        ({ path, hasFunctions, classes }) =>
          (hasFunctions() || (isGlobWrong && classes.length > 0)) && !covers(globs, path),
      )
      .map(({ path }) => path);
    const words =
      expression.text
        .replace(/\w+(?=\()/g, '')
        .toLowerCase()
        .match(/[a-z\d]{3,}/g) ?? [];
    const similar = paths.filter((path) =>
      words.some((word) => path.toLowerCase().replace(/[._-]/g, '').includes(word.replace(/s$/, ''))),
    );
    const subject = isGlobWrong ? 'Its glob covers no file that was loaded.' : 'Only module(…) reaches functions.';
    const suggest = (files: string[]): string =>
      `${subject} Paths start at ${root}. For ${listOf(files)}, write: module(${globFor(files)})`;
    if (similar.length > 0) return nearest && !isGlobWrong ? `${nearest}\n${suggest(similar)}` : suggest(similar);
    const usual =
      nearest ??
      `No module under ${root} has exported a class. Set aop.root to the folder of the modules, and run node --import @mini/aop/register. A bundle needs the plugin in @mini/aop/bundler.`;
    return paths.length > 0 ? `${usual}\n${suggest(paths)}` : usual;
  }
}

function signaturesOf(candidates: readonly Candidate[]): string {
  return listOf([...new Set(candidates.map(({ signature }) => signature))]);
}

/** A short glob that covers all the paths: their common folder, and their common ending if they are in several. */
function globFor(paths: readonly string[]): string {
  const [first = ''] = paths;
  const starts = [...first.matchAll(/\//g)].map(({ index }) => first.slice(0, index + 1));
  const folder = starts.findLast((start) => paths.every((path) => path.startsWith(start))) ?? '';
  const ending = /\.[^./]+\.[^./]+$/.exec(first)?.[0] ?? '';
  const isOneFolder = paths.every((path) => !path.includes('/', folder.length));
  if (ending && !isOneFolder && paths.every((path) => path.endsWith(ending))) return `${folder}**/*${ending}`;
  return folder === '' && paths.every((path) => path === first) ? first : `${folder}**`;
}
